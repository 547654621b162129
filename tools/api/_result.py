"""A result that can show itself, which the layers below the text cannot."""

from diamond_sim._keywords import with_keywords
from diamond_sim.tools.session import result


@with_keywords
class Result(result.Result):
    """A finished run: `report`, `ok`, `matrix`, `state` and `series`. It prints as the readable report."""

    def __str__(self) -> str:
        from diamond_sim.tools.text.run import report_text

        return report_text(self.report)

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        # Unlike `_repr_pretty_`, this leaves each result in a list its short repr.
        return {"text/plain": str(self)}
