"""Pickling a user's code by value, for a worker that has the libraries but none of the user's files."""

import functools
import io
import marshal
import os
import sys
import sysconfig
from contextlib import ExitStack
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

_PACKAGE = __name__.partition(".")[0]
_STANDARD_LIBRARY = sysconfig.get_path("stdlib") + os.sep
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_CACHED_FUNCTION = type(functools.cache(abs))


def pickled_by_value(thing: Any) -> bytes:
    """A pickle that `pickle.loads` takes back wherever the same libraries are installed."""
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack, io.BytesIO() as file:
        for name, module in list(sys.modules.items()):
            is_listed_by_its_name = type(module) is ModuleType and module.__name__ == name
            if is_listed_by_its_name and name not in registered and is_users(name):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        UsersPickler(file).dump(thing)
        return file.getvalue()


def is_users(module_name: str) -> bool:
    """Whether a module is the user's own: not Python's, this package's, or an installed library's."""
    if module_name == "__main__" or module_name not in sys.modules:
        return True
    if module_name.partition(".")[0] == _PACKAGE:
        return False
    defined = getattr(sys.modules[module_name], "__dict__", {})
    if file := defined.get("__file__"):
        return is_users_file(file)
    return any(map(_is_outside_libraries, defined.get("__path__", ())))


def is_users_file(file: str) -> bool:
    return not file.endswith((".so", ".pyd")) and _is_outside_libraries(file)


class UsersPickler(cloudpickle.Pickler):
    """A pickler that also takes what cloudpickle would refuse, or send by name."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):  # cloudpickle may drop the file's name, which a traceback needs.
            return marshal.loads, (marshal.dumps(thing),)
        if isinstance(thing, ModuleType) and is_users(thing.__name__):
            # As state and not as an argument, so that modules may import each other.
            contents = {key: value for key, value in vars(thing).items() if not key.startswith("__")}
            return ModuleType, (thing.__name__,), contents
        if isinstance(thing, _CACHED_FUNCTION) and is_users(thing.__module__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if type(thing) is functools.cached_property:
            return functools.cached_property, (thing.func,), {"attrname": thing.attrname}
        return super().reducer_override(thing)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _is_outside_libraries(path: str) -> bool:
    return not path.startswith(_STANDARD_LIBRARY) and _LIBRARY_FOLDERS.isdisjoint(Path(path).parts)
