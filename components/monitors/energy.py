"""Energy in joules and area in µm², from the counters and the cost table. docs/energy.md has the method."""

from functools import reduce
from operator import add
from typing import NamedTuple

from diamond_sim.components.config import costs as figures
from diamond_sim.components.config.costs import AUTO, OUTSIDE_THE_GRID, CostTable, Price
from diamond_sim.components.config.devices import DEVICES, DramDevice
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.config.logic import ADDERS_IN_A_COMPLEX_MULTIPLIER, FACTORS, dpe_um2
from diamond_sim.components.config.sram import ONE_PORT, READ_AND_WRITE_PORT, sram
from diamond_sim.components.monitors.counters import Counters
from diamond_sim.components.schedule.geometry import GridShape

_PICO = 1e-12
_UM2_PER_MM2 = 1e6
# In a cycle at full load a DPE writes and reads each of its three FIFOs once.
_FIFO_ACCESSES_AT_FULL_LOAD = 6


class Energy(NamedTuple):
    """Two estimates, each by part: every DPE in use at full power, as in the paper, and by what was done."""

    by_power: dict[str, float]
    by_activity: dict[str, float]

    @property
    def total(self) -> float:
        # `sum` is compensated since Python 3.12, which would move the last bit of a stored total.
        return reduce(add, self.by_power.values(), 0.0)


def joules_per_cycle(milliwatts: float, costs: CostTable) -> float:
    return milliwatts * 1e-3 / (costs.measured_at_mhz * 1e6)


def priced_device(config: Config) -> DramDevice:
    """The device that prices a transfer. The fixed DRAM has none of its own, so "auto" lends it HBM2."""
    return config.device or DEVICES["hbm2"]


def dram_joules(config: Config, length_bytes: float, device_pj: float, cycles: int) -> dict[str, float]:
    """The DRAM's energy over so many cycles, for bytes that the `priced_device` moves for `device_pj`."""
    cost = config.costs.dram_byte_pj
    has_device = config.dram in DEVICES or cost == AUTO
    own_figure = 0.0 if cost == "auto" else cost
    seconds = cycles / (config.clock_mhz * 1e6)
    return {
        "dram": (length_bytes * own_figure or device_pj * has_device) * _PICO,
        "dram_standby": priced_device(config).standby_mw * 1e-3 * seconds * has_device,
    }


class Pricing:
    """The chip that a run needs: as large as its settings say, or else as large as the run was."""

    def __init__(self, config: Config, shape: GridShape, run: Counters) -> None:
        self.config, self._shape, self._run = config, shape, run
        self._word_bytes = config.number(config.complex_dpes or run.complex_dpe_cycles > 0).bytes
        self._factors = FACTORS[config.precision]
        banks = config.accumulator_banks or run.peak_accumulators
        self._adders = banks * (config.accumulator_ports or run.peak_fan_in)
        self._links_a_product = sum(shape) / 3
        # Without overlap only a window's states need buffers, since the cache does not hold them.
        buffers = shape.rows if run.streamed_bytes else 0
        if config.overlap or config.buffer_bytes:
            buffers = sum(shape)
        self.sram_bytes = {
            "accumulators": config.accumulator_bytes or run.peak_accumulator_bytes,
            "cache": config.cache[0] * config.cache[1] * (config.line_bytes or run.peak_line_bytes),
            "buffers": buffers * (config.buffer_bytes or run.peak_tile_bytes),
        }
        # Each row and column takes a value from the cache in every cycle, and so needs an array of its own.
        self._array_counts = {"accumulators": self._adders, "cache": sum(shape), "buffers": buffers}
        self.arrays = {
            part: sram(
                size / max(1, self._array_counts[part]),
                READ_AND_WRITE_PORT if part == "accumulators" else ONE_PORT,
                8 * self._word_bytes,
            )
            for part, size in self.sram_bytes.items()
        }

    def with_nothing_free(self) -> "Pricing":
        """The same pricing with "auto" for each cost outside the grid that is zero."""
        free = {f"costs.{name}": AUTO for name in OUTSIDE_THE_GRID if not getattr(self.config.costs, name)}
        return Pricing(self.config.with_settings(free), self._shape, self._run)

    def energy(self, counters: Counters) -> Energy:
        """The energy of the run, or of some of its products."""
        costs, factors = self.config.costs, self._factors
        extra = costs.complex_multiply_factor - 1
        active = counters.active_dpe_cycles
        fifo_cycles = (counters.fifo_reads + counters.fifo_writes) / _FIFO_ACCESSES_AT_FULL_LOAD
        # Each part's power, its cycles by the paper's method, and its cycles by activity.
        parts = {
            "multiplier": (
                costs.multiplier_mw * factors.multiplier_energy,
                active + extra * counters.complex_dpe_cycles,
                counters.multiplies + extra * counters.complex_multiplies,
            ),
            "comparator": (costs.comparator_mw, active, counters.compares),
            "fifos": (costs.fifos_mw * factors.width, active, fifo_cycles),
            "control": (costs.control_mw, active, active - counters.stalled_dpe_cycles),
        }
        by_power = {name: joules_per_cycle(mw, costs) * cycles for name, (mw, cycles, _) in parts.items()}
        by_activity = {name: joules_per_cycle(mw, costs) * cycles for name, (mw, _, cycles) in parts.items()}
        if self.config.complex_dpes:
            # In a real product these halves are switched off.
            adders = ADDERS_IN_A_COMPLEX_MULTIPLIER * figures.ADDER_PJ * factors.adder_energy * _PICO
            fifos = joules_per_cycle(costs.fifos_mw * factors.width, costs)
            by_power["multiplier"] += adders * counters.complex_dpe_cycles
            by_power["fifos"] += fifos * counters.complex_dpe_cycles
            by_activity["multiplier"] += adders * counters.complex_multiplies
            by_activity["fifos"] += fifos * counters.complex_fifo_writes * 2 / _FIFO_ACCESSES_AT_FULL_LOAD
        outside = {part: picojoules * _PICO for part, picojoules in self._on_chip_pj(counters).items()}
        cycles = counters.grid_cycles + counters.memory_cycles
        outside |= dram_joules(self.config, counters.dram_bytes, counters.dram_device_pj, cycles)
        return Energy(by_power | outside, by_activity | outside)

    def area(self) -> dict[str, float]:
        config, factors = self.config, self._factors
        costs, dpes = config.costs, self._shape.rows * self._shape.columns

        def of_sram(part: str, byte_um2: Price) -> float:
            size = self.sram_bytes[part]
            measured = self._array_counts[part] * self.arrays[part].area_mm2 * _UM2_PER_MM2
            return _charged(byte_um2, size, measured if size else 0.0)

        # A network without contention has links for every DPE's product in every cycle.
        links = dpes * self._links_a_product
        adder_um2 = figures.ADDER_UM2 * factors.adder_area * (2 if config.complex_dpes else 1)
        stacks, interface_um2 = (
            (config.dram_stacks, config.device.interface_um2) if config.device else (0, 0.0)
        )
        return {
            "grid": dpes * dpe_um2(costs, config.number(config.complex_dpes)),
            "accumulators": of_sram("accumulators", costs.accumulator_byte_um2),
            "adders": _charged(costs.adder_um2, self._adders, self._adders * adder_um2),
            "network": _charged(costs.link_um2, links, links * figures.LINK_UM2 * factors.width),
            "cache": of_sram("cache", costs.cache_byte_um2),
            "buffers": of_sram("buffers", costs.buffer_byte_um2),
            "dram_interface": _charged(costs.dram_interface_um2, stacks, interface_um2),
        }

    def _on_chip_pj(self, counters: Counters) -> dict[str, float]:
        costs, products = self.config.costs, counters.multiplies
        bank, cache, buffer = (self.arrays[part] for part in ("accumulators", "cache", "buffers"))
        adding = products * (bank.read_pj + bank.write_pj)
        adding += (products + counters.complex_multiplies) * figures.ADDER_PJ * self._factors.adder_energy
        hops = products * self._links_a_product
        cached = counters.cache_read_bytes * cache.read_pj + counters.cache_written_bytes * cache.write_pj
        buffered = (counters.fed_bytes if self.config.overlap else counters.streamed_bytes) / self._word_bytes
        return {
            "accumulators": _charged(costs.accumulate_pj, products, adding),
            "network": _charged(costs.link_pj, hops, hops * figures.LINK_PJ * self._factors.width),
            "cache": _charged(costs.cache_access_pj, counters.cache_accesses, cached / self._word_bytes),
            "buffers": _charged(
                costs.buffer_value_pj, buffered, buffered * (buffer.read_pj + buffer.write_pj)
            ),
        }


def _charged(cost: Price, count: float, measured: float) -> float:
    return measured if cost == "auto" else cost * count


def baseline_energy(multipliers: int, cycles: int, is_complex: bool, config: Config) -> float:
    """Every PE at full power, as in the paper. Complex or wider values add what they add to a multiplier."""
    costs = config.costs
    times = FACTORS[config.precision].multiplier_energy * (costs.complex_multiply_factor if is_complex else 1)
    extra_mw = (times - 1) * costs.multiplier_mw
    return joules_per_cycle(max(0.0, costs.baseline_pe_mw + extra_mw), costs) * multipliers * cycles


def baseline_area(multipliers: int, config: Config) -> float:
    """Wider values add to a PE what they add to a DPE's multiplier."""
    growth = figures.MULTIPLIER_SHARE * (FACTORS[config.precision].multiplier_area - 1)
    return multipliers * (config.costs.baseline_pe_area_um2 + growth * config.costs.dpe_area_um2)
