"""Faults in the converted DPE with a stall input, which show only after a long wait or many products."""

from dataclasses import dataclass

_TAKES_A_PRODUCT = "product_valid <= status_multiply"
_BOTH_STAY = "status_a_full && status_b_full && !a_in_ready && !b_in_ready"
# What a counter becomes at an edge, a statement of the DPE, and that statement once the counter is `late`.
_KINDS = {
    "an operand of A dropped after {} holds": (
        "stall ? count : status_hold && !a_in_ready ? count + 1 : 0",
        "if (a_in_ready)",
        "if (a_in_ready || late)",
    ),
    "an operand of B dropped after {} holds": (
        "stall ? count : status_hold && !b_in_ready ? count + 1 : 0",
        "if (b_in_ready)",
        "if (b_in_ready || late)",
    ),
    "a product lost after {} stalled cycles": (
        "stall ? count + 1 : 0",
        _TAKES_A_PRODUCT,
        f"{_TAKES_A_PRODUCT} && !late",
    ),
    "a product lost after {} blocked cycles": (
        f"stall ? count : {_BOTH_STAY} ? count + 1 : 0",
        _TAKES_A_PRODUCT,
        f"{_TAKES_A_PRODUCT} && !late",
    ),
    "a sign flipped after {} products": (
        "count + (status_multiply && !stall)",
        "product_value <= result",
        "product_value <= result ^ {late, 31'd0}",
    ),
}
HOLD_A, HOLD_B, STALLED, BLOCKED, SIGN = _KINDS


@dataclass(frozen=True)
class LateFault:
    kind: str
    after: int

    def applied_to(self, verilog: str) -> str:
        counted, old, new = _KINDS[self.kind]
        if verilog.count(old) != 1:
            raise ValueError(f"the DPE no longer has the text in which to plant {self}")
        counter = (
            f"reg [31:0] count;\nwire late = count >= {self.after};\n"
            f"always @(posedge clk) count <= reset ? 0 : {counted};\n"
        )
        return verilog.replace(old, new).replace("\nassign ", f"\n{counter}assign ", 1)

    def __str__(self) -> str:
        return self.kind.format(self.after)


LATE_FAULTS = [
    LateFault(kind, after)
    for kind, limits in zip(_KINDS, [(32, 256)] * 2 + [(16, 256)] * 2 + [(256, 2048)], strict=True)
    for after in limits
]
