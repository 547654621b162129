"""Where a user's parts come from: the file that `--parts` names, and the names that a report gives them."""

import sys
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from diamond_sim.components.parts import Parts, swapped
from diamond_sim.tools.host.errors import UsageError

# Not the file's own name, which may be that of another module.
_MODULE_NAME = "__parts__"


def load_parts(source: str) -> Parts:
    """Run the file of `FILE.py:NAME`, and give its NAME. What the file raises passes through as it is."""
    file, _, name = source.rpartition(":")
    if not file or not name.isidentifier():
        raise UsageError(f"--parts takes FILE.py:NAME, such as my_parts.py:PARTS, not {source!r}")
    defined = vars(_run_file(file))
    if name not in defined:
        others = [key for key, value in defined.items() if isinstance(value, Parts)]
        hint = f"it has {', '.join(others)}" if others else f"add {name} = diamond_sim.Parts(...)"
        raise UsageError(f"--parts: {file} does not define {name}; {hint}")
    parts = defined[name]
    if not isinstance(parts, Parts):
        kind = "class" if isinstance(parts, type) else type(parts).__name__
        raise UsageError(
            f"--parts: {name} in {file} must be a diamond_sim.Parts, such as Parts(cache=MyCache), "
            f"not a {kind}"
        )
    return parts


def describe(parts: Parts) -> dict[str, str]:
    """The name of each factory that is not the stock one, by role."""
    return {role: _name_of(factory) for role, factory in swapped(parts).items()}


def _run_file(file: str) -> ModuleType:
    try:
        path = Path(file).expanduser().resolve()
        text = path.read_bytes()
    except (OSError, RuntimeError, ValueError) as error:
        raise UsageError(f"--parts: cannot read {file}: {getattr(error, 'strerror', error)}") from None
    # Last, so that no file in the folder hides a library.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    module = sys.modules[_MODULE_NAME] = ModuleType(_MODULE_NAME)
    module.__file__ = str(path)
    exec(compile(text, path, "exec"), vars(module))
    return module


def _name_of(factory: Any) -> str:
    while isinstance(factory, partial):
        factory = factory.func
    return str(getattr(factory, "__name__", type(factory).__name__))
