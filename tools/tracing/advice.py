"""The refusal of a trace that is too large, with flags under which it fits."""

from diamond_sim.components.schedule.passes import Pass
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.tracing.survey import Survey
from diamond_sim.workloads.memory import format_bytes

# Lengths of VCD text, on the high side so that the advice holds.
_LINE_BYTES = 6
_REAL_BYTES = 27
_CYCLE_BYTES = 100
_PASS_BYTES = 1800
_DPE_DECLARATION_BYTES = 1000
_OTHER_DECLARATIONS_BYTES = 10_000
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
    return "trace a smaller run, with fewer --products or a smaller matrix"


def _one_pass_bytes(survey: Survey, sample: Pass, share: float) -> float:
    """Of a trace that records `sample` alone, if tiles had this share of their length."""
    first, extent = survey.products[0][0], survey.writer.description.extent
    rows, columns = max(extent.rows, len(sample.rows)), max(extent.columns, len(sample.columns))
    index_bytes = _LINE_BYTES + first.dimension.bit_length()
    stays = sample.columns.values * len(sample.rows) + sample.rows.values * len(sample.columns)
    detail = stays * 2 * (index_bytes + _REAL_BYTES * (1 + first.is_complex))
    detail += (sample.tile[1] - sample.tile[0]) * _CYCLE_BYTES
    passes = sum(survey.schedule.most_passes(a, b) for a, b in survey.products)
    others = passes * (_PASS_BYTES + (rows + columns) * index_bytes)
    header = _OTHER_DECLARATIONS_BYTES + rows * columns * _DPE_DECLARATION_BYTES
    return header + (detail * share + others / share) * _WITH_DUMPS
