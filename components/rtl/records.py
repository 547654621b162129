"""What the benches and Python send each other. Each layout has a twin in benches.py and in a driver."""

from enum import IntEnum, IntFlag

import numpy as np

from diamond_sim.components.config.numbers import Number

# The row of the sample that ends an answer. Its flags are the core's `busy`.
END = 0xFFFF


class CoreCommand(IntEnum):
    """An order to the core, in hexadecimal. It is answered with samples, and then one whose row is `END`."""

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


def carried(number: Number) -> Number:
    """The type of a value in a record. It is always complex, so real and complex hardware share a layout."""
    return number.or_complex(True)


def sample_type(number: Number) -> np.dtype[np.void]:
    """A DPE that holds an operand or a product, just before an edge. An empty FIFO's fields mean nothing."""
    return np.dtype(
        [("step", "u4"), ("row", "u2"), ("column", "u2"), ("flags", "u8")]
        + [(f"{port}_{index}", "u4") for port in ("a", "b", "product") for index in "ij"]
        + [(f"{port}_value", carried(number).dtype) for port in ("a", "b", "product")]
    )


def term_type(number: Number) -> np.dtype[np.void]:
    """What the accumulator is sent, after a count. It is big-endian, as Verilog's $fread reads it.

    `stored` is the sum in the memory, and `gap` the idle cycles before the term.
    """
    value = [(part, number.real_dtype.newbyteorder(">")) for part in ("imag", "real")]
    return np.dtype([("i", ">u4"), ("j", ">u4"), ("gap", ">u8"), ("value", value), ("stored", value)])


def write_type(number: Number) -> np.dtype[np.void]:
    return np.dtype(
        [("read_address", "u4"), ("address", "u4"), ("enable", "u8"), ("value", carried(number).dtype)]
    )


def sampling_order(rows: int, columns: int) -> list[tuple[int, int]]:
    """The far corner first, so that a step's products come in ascending k unless the feed is literal."""
    return sorted(np.ndindex(rows, columns), key=lambda place: -sum(place))
