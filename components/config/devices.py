"""Real DRAM, as a closed form of what DRAMsim3 measured. docs/energy.md has its errors."""

from typing import NamedTuple

# O'Connor et al., MICRO 2017: 2.24 pJ a bit on the die and 0.3 at the interface, before activation.
_HBM2_STREAMING_BYTE_PJ = 8 * (2.24 + 0.3)


class DramDevice(NamedTuple):
    """A DRAM's timing, energy and size.

    Pairs are for a read and for a write. A gigabyte a second is a byte a nanosecond.
    `unmodelled_byte_pj` is what DRAMsim3's currents leave out. The interface is the part on the chip's die.
    """

    burst_bytes: int
    row_bytes: int
    latency_ns: tuple[float, float]
    gigabytes_per_second: float
    one_row_gigabytes_per_second: float
    row_miss_ns: float
    byte_pj: tuple[float, float]
    activation_pj: float
    standby_mw: float
    capacity_bytes: int
    unmodelled_byte_pj: float = 0.0
    interface_um2: float = 0.0

    def stacked(self, count: int) -> "DramDevice":
        """The device that so many make side by side, with the addresses spread over all of them."""
        return self._replace(
            gigabytes_per_second=count * self.gigabytes_per_second,
            standby_mw=count * self.standby_mw,
            capacity_bytes=count * self.capacity_bytes,
            interface_um2=count * self.interface_um2,
        )

    def nanoseconds(self, write: bool, length_bytes: int, pieces: int = 1) -> float:
        """The time from idle to the last byte, for pieces of equal length at addresses far apart."""
        piece = self._in_bursts(length_bytes, pieces)
        return self.latency_ns[write] + max(
            pieces * piece / self.gigabytes_per_second,
            min(piece, self.row_bytes) / self.one_row_gigabytes_per_second,
            pieces * self.row_miss_ns,
        )

    def picojoules(self, write: bool, length_bytes: int, pieces: int = 1) -> float:
        """The energy of a transfer, without the standby power."""
        piece = self._in_bursts(length_bytes, pieces)
        byte_pj = self.byte_pj[write] + self.unmodelled_byte_pj
        return pieces * (piece * byte_pj + -(-piece // self.row_bytes) * self.activation_pj)

    def _in_bursts(self, length_bytes: int, pieces: int) -> int:
        return -(-length_bytes // (pieces * self.burst_bytes)) * self.burst_bytes


# From DRAMsim3's configs DDR4_8Gb_x8_3200 and HBM2_8Gb_x128. The latency is tRCD + CL or CWL + 1, and a row
# miss is tFAW shared by the ranks and channels. A byte costs IDD4 − IDD3N, and an activation follows from
# IDD0. The bandwidth and the standby power are as simulated, with refresh.
DEVICES = {
    "ddr4-3200": DramDevice(64, 8192, (28.35, 24.57), 16.9, 12.7, 2.68, (43.8, 37.0), 4234, 1089, 16 << 30),
    "hbm2": DramDevice(
        64,
        2048,
        (29, 19),
        236,
        32,
        0.94,
        (12.6, 16.7),
        828,
        641,
        8 << 30,
        _HBM2_STREAMING_BYTE_PJ - 12.6,
        10.45e6,
    ),
}
