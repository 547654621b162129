"""What the benches and Python send each other. Each layout has a twin in benches.py and in a driver."""

from enum import IntEnum, IntFlag

import numpy as np


class Command(IntEnum):
    """To the core, as hexadecimal text. Each is answered with samples, and then one whose row is `END`."""

    START = 1  # and a stimulus
    STALL = 2  # and the number of frozen edges
    RUN = 3  # and the most steps to take while busy
    IDLE = 4  # and the steps to take, busy or not


class Flag(IntFlag):
    A_FULL = 1
    B_FULL = 2
    A_LIVE = 4
    B_LIVE = 8
    A_LEAVES = 16
    B_LEAVES = 32
    MULTIPLY = 64
    HOLD = 128
    PRODUCT = 256


# A DPE that holds an operand or a product, just before an edge. The fields of an empty FIFO mean nothing.
# The last of an answer has the core's `busy` as its flags.
SAMPLE = np.dtype(
    [("step", "u4"), ("row", "u2"), ("column", "u2"), ("flags", "u8")]
    + [(f"{port}_{index}", "u4") for port in ("a", "b", "product") for index in "ij"]
    + [(f"{port}_value", "u8") for port in ("a", "b", "product")]
)
END = 0xFFFF

# To the accumulator, after their count. They are big-endian, as Verilog's $fread reads them.
# `stored` is the sum in the memory, and `after_a_gap` asks for an idle cycle first.
TERM = np.dtype([("i", ">u4"), ("j", ">u4"), ("after_a_gap", ">u8"), ("value", ">u8"), ("stored", ">u8")])
WRITE = np.dtype([("read_address", "u4"), ("address", "u4"), ("enable", "u8"), ("value", "u8")])


def sampling_order(rows: int, columns: int) -> list[tuple[int, int]]:
    """The far corner first, so that a step's products come in ascending k unless the feed is literal."""
    return sorted(np.ndindex(rows, columns), key=lambda place: -sum(place))
