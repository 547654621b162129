"""Real DRAM, as a closed form of what DRAMsim3 measured. docs/energy.md has the method and its errors."""

from typing import NamedTuple


class DramDevice(NamedTuple):
    """Pairs are for a read and for a write. A gigabyte a second is a byte a nanosecond."""

    burst_bytes: int
    row_bytes: int
    latency_ns: tuple[float, float]
    gigabytes_per_second: float
    one_row_gigabytes_per_second: float
    row_miss_ns: float
    byte_pj: tuple[float, float]
    activation_pj: float
    standby_mw: float

    def nanoseconds(self, write: bool, length_bytes: int, pieces: int = 1) -> float:
        """From idle to the last byte, for pieces of equal length at addresses far apart."""
        piece = self._in_bursts(length_bytes, pieces)
        return self.latency_ns[write] + max(
            pieces * piece / self.gigabytes_per_second,
            min(piece, self.row_bytes) / self.one_row_gigabytes_per_second,
            pieces * self.row_miss_ns,
        )

    def picojoules(self, write: bool, length_bytes: int, pieces: int = 1) -> float:
        """Without the standby power."""
        piece = self._in_bursts(length_bytes, pieces)
        return pieces * (piece * self.byte_pj[write] + -(-piece // self.row_bytes) * self.activation_pj)

    def _in_bursts(self, length_bytes: int, pieces: int) -> int:
        return -(-length_bytes // (pieces * self.burst_bytes)) * self.burst_bytes


DEVICES = {
    "ddr4-3200": DramDevice(64, 8192, (28.35, 24.57), 16.9, 12.7, 2.68, (43.8, 37.0), 4234, 1089),
    "hbm2": DramDevice(64, 2048, (29, 19), 236, 32, 0.94, (12.6, 16.7), 828, 641),
}
