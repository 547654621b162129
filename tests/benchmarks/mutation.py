"""Small faults in the text of converted Verilog."""

import random
import re
from collections.abc import Iterator
from dataclasses import dataclass

_OPERATORS = {
    "==": ("!=", "<=", ">="),
    "!=": ("==", ">"),
    "<": ("<=", ">"),
    "<=": ("<", ">=", "=="),
    ">=": (">", "=="),
    "&&": ("||",),
    "||": ("&&",),
    "&": ("|",),
    "+": ("-", "|"),
    "-": ("+", "^"),
    "*": ("+",),
    "<<": (">>",),
    ">>>": ("<<",),
    "!": ("",),
    "~": ("",),
}
_TWINS = (("a_", "b_"), ("left", "right"), ("larger", "smaller"), ("_i$", "_j$"), ("_re", "_im"))
_TOKEN = re.compile(r"\d+'[bh][\da-f]+|\w+|>>>|<<|[=!<>]=|&&|\|\||\S")
_DECLARATION = re.compile(r"\s*(?:input|output|reg|wire) (?:\[(\d+)(-1)?:0\] )?(\w+);")
_ASSIGNMENT = re.compile(r"(\s*(?:assign )?(\w+)(?:\[.*?\])? <?= )(.*)(;)")
_CONDITION = re.compile(r"(\s*if \()(.*)(\) begin)")
_CONNECTION = re.compile(r"(\s*\.(?!y\b)\w+\()(\w+)(\),?)")
_LOOP_END = re.compile(r"(\s*for \(\w+=0; \w+<)(\d+)(;.*)")


@dataclass(frozen=True)
class Mutant:
    module: str
    line: int
    before: str
    after: str

    def applied_to(self, verilog: str) -> str:
        lines = verilog.splitlines()
        lines[self.line - 1] = self.after
        return "\n".join(lines) + "\n"

    def __str__(self) -> str:
        return f"{self.module}.v:{self.line}: {self.before.strip()}  ->  {self.after.strip() or '(deleted)'}"


def mutants_of(module: str, verilog: str, seed: int) -> list[Mutant]:
    """All of them, in an order that the seed decides. It also picks the bits that are stuck."""
    draw, lines = random.Random(seed), verilog.splitlines()
    declared = filter(None, map(_DECLARATION.fullmatch, lines))
    widths = {found[3]: int(found[1] or 0) + (not found[2]) for found in declared}
    mutants = [
        Mutant(module, number, line, changed)
        for number, line in enumerate(lines, 1)
        for changed in dict.fromkeys(_changed_lines(line, widths, draw))
        if changed != line
    ]
    draw.shuffle(mutants)
    return mutants


def _changed_lines(line: str, widths: dict[str, int], draw: random.Random) -> Iterator[str]:
    if found := _ASSIGNMENT.fullmatch(line):
        head, target, value, tail = found.groups()
        width = 1 if "[" in head else widths[target]
        bit = f"64'h{1 << draw.randrange(width):x}"
        yield ""
        whole = [] if value[0].isdigit() else [f"({value}) | {bit}", f"({value}) & ~{bit}"]
    elif found := _CONDITION.fullmatch(line):
        head, value, tail = found.groups()
        whole = ["1'b0", "1'b1", f"!({value})"]
    elif found := _CONNECTION.fullmatch(line) or _LOOP_END.fullmatch(line):
        head, value, tail = found.groups()
        whole = []
    else:
        return
    yield from (head + changed + tail for changed in [*whole, *_changed_tokens(value, widths)])


def _changed_tokens(text: str, widths: dict[str, int]) -> Iterator[str]:
    for token in _TOKEN.finditer(text):
        before, after = text[: token.start()], text[token.end() :]
        if before.count("[") > before.count("]"):
            # A selection only shrinks or moves down, so that it stays inside its vector.
            step = {"[": -1, ":": 1}.get(before[-1])
            choices = [str(abs(int(token[0]) + step))] if step and token[0].isdigit() else []
        else:
            choices = list(_replacements(token[0], widths))
        yield from (before + choice + after for choice in choices)


def _replacements(token: str, widths: dict[str, int]) -> Iterator[str]:
    yield from _OPERATORS.get(token, ())
    if token.isdigit():
        yield from (str(int(token) + 1), str(abs(int(token) - 1)))
    elif sized := re.fullmatch(r"(\d+)'([bh])(\w+)", token):
        yield f"{sized[1]}'d{int(sized[3], 2 if sized[2] == 'b' else 16) ^ 1}"
    elif widths.get(token) == 1:
        yield from ("1'b0", "1'b1")
    for one, other in (pair for twins in _TWINS for pair in (twins, twins[::-1])):
        if (twin := re.sub(one, other.rstrip("$"), token, count=1)) != token and twin in widths:
            yield twin
