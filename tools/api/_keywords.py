"""Messages name a flag on the command line, and a keyword in Python.

The layers below write flags. `with_keywords` rewords them on their way out to a Python caller.
"""

import inspect
import os
import re
import traceback
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache, cached_property, partial, wraps
from pathlib import PurePath
from typing import Any, TypeVar

import diamond_sim
from diamond_sim.components.config.hardware import SETTINGS, Config
from diamond_sim.tools.host.warning import WORDING
from diamond_sim.tools.session.result import Result
from diamond_sim.workloads.mappings import JORDAN_WIGNER

Public = TypeVar("Public", bound=Callable[..., Any])

# What Python has in place of a flag, where the function that was called has no keyword of its name.
_IN_PLACE_OF = {
    "json": ".report",
    "limit": "limits",
    "out": ".matrix",
    "points": "an array of times",
}
_SWITCHES = {
    "cpu",
    "fair",
    "values",
    *(key for key, setting in SETTINGS.items() if type(setting.paper_value) is bool),
}
_FILES = {"out", "plot", "roofline", "suite", "trace", "verilog"}
_RANGED = {"trace_cycles", "trace_dpes"}
_RANGES = re.compile(r" (none|\w+:\w*(?:,\w+:\w*)?)")
# The values that are words. A setting's own rule knows those of a setting.
_WORDS = {"a100", "auto", "powers", "vector", "trotter", JORDAN_WIGNER}
_SPECIAL_METHODS = {"__init__", "__enter__", "__exit__", "__str__"}

_FLAG = r"(?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?![\w/\\=-]|\.\w)"
# A shell command, and text in quotes, which is how a message repeats what a file holds.
_VERBATIM = r"""diamond-sim [a-z]+ (?:(?![;,] ).)*|`[^`]*`|(?<!\w)'[^']*'(?!\w)|"[^"]*\""""
_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_PLACEHOLDER = r"[A-Z]+"
_VALUE = re.compile(rf" ({_NUMBER} [kMGT]i?B\b|\w+(?:[-+.]\w+)*(?:=\w+)?)")


def with_keywords(public: Public) -> Public:
    """Makes a function's errors, warnings and notes name keywords. For a class, those of its methods."""
    if not isinstance(public, type):
        return _door(public, inspect.signature(public).parameters)
    members = {
        name: inspect.getattr_static(public, name)
        for name in dir(public)
        if not name.startswith("_") or name in _SPECIAL_METHODS
    }
    methods = {name: member for name, member in members.items() if inspect.isfunction(member)}
    keywords = {keyword for method in methods.values() for keyword in inspect.signature(method).parameters}
    for name, member in members.items():
        if name in methods:
            setattr(public, name, _door(member, keywords))
        elif isinstance(member, property) and member.fget:
            setattr(public, name, member.getter(_door(member.fget, keywords)))
        elif isinstance(member, cached_property):
            member.func = _door(member.func, keywords)
    return public


def _door(function: Any, keywords: Collection[str]) -> Any:
    if hasattr(function, "names_keywords"):
        return function
    parameters = inspect.signature(function).parameters

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        if "config" in parameters:
            _refuse_misplaced(function.__qualname__, [name for name in named if name not in parameters])
        reword = partial(reworded, keywords=keywords, given=(arguments, named))
        earlier = WORDING.set(reword)
        try:
            return _with_reworded_notes(function(*arguments, **named), reword)
        except Exception as error:
            # The error of a user's part is the user's text. `Config` serves the command line too.
            if type(error).__module__.startswith("diamond_sim.") and not _is_under_the_command_line():
                error.args = tuple(reword(part) if isinstance(part, str) else part for part in error.args)
            raise
        finally:
            WORDING.reset(earlier)

    call.names_keywords = True  # type: ignore[attr-defined]
    return call


def _refuse_misplaced(function: str, unknown: list[str]) -> None:
    """Python's own error would not say where a flag of the command line belongs."""
    for keyword in unknown:
        if keyword in SETTINGS or keyword == "preset":
            raise TypeError(f"{function}() takes no {keyword}; give config=Config({keyword}=...)")


def _is_under_the_command_line() -> bool:
    callers = (str(frame.f_globals.get("__name__")) for frame, _ in traceback.walk_stack(None))
    return any(caller.startswith("diamond_sim.tools.cli") for caller in callers)


def _with_reworded_notes(result: Any, reword: Callable[[str], str]) -> Any:
    """Reword a result's notes. It may be a printed report, a report, what holds one, or a sweep's rows."""
    if isinstance(result, str):
        return reword(result)
    if isinstance(result, list):
        for row in result:
            if isinstance(row, dict) and row.get("error"):
                row["error"] = reword(row["error"])
    elif report := _report_of(result):
        by_side = (report.get("fair", {}).get("favours", {}), report.get("assumed", {}))
        for sentences in (report["notes"], *(side for sides in by_side for side in sides.values())):
            sentences[:] = map(reword, sentences)
    return result


def _report_of(value: Any) -> dict[str, Any] | None:
    report = value if isinstance(value, dict) else getattr(value, "__dict__", {}).get("report")
    return report if isinstance(report, dict) and isinstance(report.get("notes"), list) else None


def reworded(message: str, keywords: Collection[str] = (), given: Any = ()) -> str:
    """The message for the caller of a function with these `keywords`. Texts in `given` stay as they are."""
    if "--" not in message:
        return message
    theirs = sorted(set(_texts_in(given)), key=len, reverse=True)
    kept = [rf"(?<!\w){re.escape(text)}(?![\w-])" for text in theirs if "--" in text]
    pattern = re.compile("|".join([*kept, _VERBATIM, _FLAG]))
    pieces, done, follows_a_keyword = [], 0, False
    while found := pattern.search(message, done):
        between, words, done = message[done : found.start()], found[0], found.end()
        is_keyword = False
        if found["flag"] and (python := _python_for(found["flag"], message[done:], keywords, theirs)):
            words, done, is_keyword = python[0], done + python[1], True
        pieces += [", " if follows_a_keyword and is_keyword and between == " " else between, words]
        follows_a_keyword = is_keyword
    return "".join(pieces) + message[done:]


def _python_for(flag: str, rest: str, keywords: Collection[str], theirs: list[str]) -> tuple[str, int] | None:
    """The words for a known flag, and how much of the `rest` of the message they replace besides."""
    keyword = flag.removeprefix("no-").replace("-", "_")
    is_at_hand = keyword in keywords or keyword in SETTINGS
    if not is_at_hand and keyword in _IN_PLACE_OF:
        return _IN_PLACE_OF[keyword], 0
    if not is_at_hand and keyword not in _functions_by_keyword():
        return None
    value, length = _value_of(keyword, rest, theirs)
    if keyword in _SWITCHES:
        value, length = str(not flag.startswith("no-")), 0
    if not is_at_hand:
        return f"{_functions_by_keyword()[keyword]}({keyword}={value or '...'})", length
    return f"{keyword}={value}" if value else keyword, length


def _value_of(keyword: str, rest: str, theirs: list[str]) -> tuple[str | None, int]:
    """The flag's value as Python writes it, if `rest` starts with one, and its length there."""
    if keyword in _FILES:
        for name in [*theirs, "F.vcd"]:
            if name and re.match(rf" {re.escape(name)}(?:[:;,]|$)", rest):
                return _quoted(name), 1 + len(name)
    if keyword in _RANGED and (ranges := _RANGES.match(rest)):
        return _quoted(ranges[1]), ranges.end()
    if not (found := _VALUE.match(rest)):
        return None, 0
    word = found[1]
    if re.fullmatch(f"{_NUMBER}|{_PLACEHOLDER}", word):
        return word, found.end()
    if keyword == "vary" and "=" in word:
        key, _, value = word.partition("=")
        return f'{{"{key}": [{value}]}}', found.end()
    if word[0].isdigit() or word in _WORDS or _suits_the_setting(keyword, word):
        return _quoted(word), found.end()
    return None, 0


def _suits_the_setting(key: str, word: str) -> bool:
    try:
        SETTINGS[key].rule(word)
    except (KeyError, ValueError):
        return False
    return True


def _quoted(text: str) -> str:
    return repr(text) if '"' in text or "\\" in text else f'"{text}"'


@cache
def _functions_by_keyword() -> dict[str, str]:
    """Each keyword of a public function, and the plainest function that has it."""
    functions: dict[str, str] = {}
    for name in ("load", "evolve", *diamond_sim.__all__):
        if inspect.isfunction(public := getattr(diamond_sim, name)):
            functions = dict.fromkeys(inspect.signature(public).parameters, name) | functions
    return functions


def _texts_in(value: Any) -> Iterator[str]:
    """The caller's own words in some arguments, in each form that a message may give them."""
    if isinstance(value, str | os.PathLike):
        text = os.fsdecode(value)
        yield from (text, str(PurePath(text)), PurePath(text).name)
    elif report := _report_of(value):
        matrices = report.get("operands") or [report.get("workload") or {}]
        yield from _texts_in(
            [
                *(matrix.get("name") for matrix in matrices),
                *report.get("series", ()),
                *report.get("rivals", ()),
            ]
        )
    elif isinstance(value, Mapping):
        yield from _texts_in(list(value.items()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts_in(item)


# A function can hand these out before the caller has asked for their names.
with_keywords(Config)
with_keywords(Result)
