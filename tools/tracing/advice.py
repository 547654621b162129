"""The refusal of a trace that is too large, with flags under which it fits."""

from collections import Counter

from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.components.storage.states import StateLayout
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.tracing.survey import Survey
from diamond_sim.workloads.memory import format_bytes

# Lengths of VCD text, on the high side so that the advice holds.
_LINE_BYTES = 6
_REAL_BYTES = 27
_CYCLE_BYTES = 100
_PASS_BYTES = 1800
# What each of stalls, spills and overlap adds to a pass that is not recorded.
_WAIT_BYTES = 300
_DPE_DECLARATION_BYTES = 1300
_OTHER_DECLARATIONS_BYTES = 12_000
_WITH_DUMPS = 1.5


def refusal(survey: Survey) -> UsageError:
    limit = survey.writer.spool.limit_bytes
    size = f"more than the limit of {format_bytes(limit)}"
    if survey.least_bytes > limit:
        size = f"more than {format_bytes(survey.least_bytes)}, past the limit of {format_bytes(limit)}"
    ways = [_way_to_fit(survey, survey.sample)] if survey.sample else []
    ways.append("raise the limit with --trace-limit SIZE")
    return UsageError(f"the trace would take {size}; {', or '.join(ways)}")


def _way_to_fit(survey: Survey, sample: Pass) -> str:
    traced_pass, limit = survey.writer.description.traced_pass, survey.writer.spool.limit_bytes
    length = sample.tile[1] - sample.tile[0]
    if not traced_pass and _one_pass_bytes(survey, sample, 1) <= limit:
        return "trace one pass with --trace-pass K, such as --trace-pass 1"
    for tile in (2**power for power in reversed(range((length - 1).bit_length()))):
        if _one_pass_bytes(survey, sample, tile / length) <= limit:
            return f"trace one shorter pass with --tile {tile} --trace-pass {traced_pass or 1}"
    fewer = "a shorter --time" if isinstance(survey.products[0][1], StateLayout) else "fewer --products"
    return f"trace a smaller run, with {fewer} or a smaller matrix"


def _one_pass_bytes(survey: Survey, sample: Pass, share: float) -> float:
    """Of a trace that records `sample` alone, if tiles had this share of their length."""
    first, extent, config = survey.products[0][0], survey.writer.description.extent, survey.config
    rows, columns = max(extent.rows, len(sample.rows)), max(extent.columns, len(sample.columns))
    index_bytes = _LINE_BYTES + first.dimension.bit_length()
    stays = sample.columns.values * len(sample.rows) + sample.rows.values * len(sample.columns)
    detail: float = stays * 2 * (index_bytes + _REAL_BYTES * (1 + first.is_complex))
    cycles: float = sample.tile[1] - sample.tile[0]
    if config.accumulator_ports:
        # At worst one bank gets every product. In a stall, a DPE's product and its lane fall back to 0.
        cycles += 2 * sample.products_due / config.accumulator_ports
        detail += sample.products_due * 12 * _LINE_BYTES
    # With overlap, the clock also ticks through the pass before.
    detail += cycles * (1 + config.overlap) * _CYCLE_BYTES
    waits = sum(map(bool, (config.accumulator_ports, config.accumulator_bytes, config.overlap)))
    passes = sum(
        survey.schedule(Job.of(*pair)).most_passes * times for pair, times in Counter(survey.products).items()
    )
    others = passes * (_PASS_BYTES + waits * _WAIT_BYTES + (rows + columns) * index_bytes)
    header = _OTHER_DECLARATIONS_BYTES + rows * columns * _DPE_DECLARATION_BYTES
    return header + (detail * share + others / share) * _WITH_DUMPS
