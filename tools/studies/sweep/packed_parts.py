"""A sweep's parts as its workers get them, and as its table names them."""

import pickle
import sys
from typing import NamedTuple, Self

from diamond_sim.components.parts import Parts, makes_own_values, swapped
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.fingerprint import fingerprint
from diamond_sim.tools.host.shipping import pickled_by_value
from diamond_sim.tools.session.part_sources import describe
from diamond_sim.tools.studies.sweep.rows import explanation, one_line


class PackedParts(NamedTuple):
    """The defaults stand for the stock parts."""

    names: str | None = None
    digest: str | None = None
    makes_own_values: bool = False
    pickled: bytes = pickle.dumps(Parts())
    python: str = sys.implementation.cache_tag

    @classmethod
    def of(cls, parts: Parts) -> Self:
        if not (factories := swapped(parts)):
            return cls()
        names = one_line(" ".join(f"{role}={name}" for role, name in describe(parts).items()))
        try:
            digest = fingerprint((names, factories))
            return cls(names, digest, makes_own_values(parts), pickled_by_value(parts))
        except Exception as error:  # An object can refuse to be pickled in any way.
            raise UsageError(
                f"the parts {names} cannot be sent to a worker ({explanation(error)}); "
                "have the factory itself make what cannot be pickled, such as an open file or a lock"
            ) from None

    def unpacked(self) -> Parts:
        """A fresh copy, so that what one point leaves in a part reaches no other point."""
        if self.names and self.python != (here := sys.implementation.cache_tag):
            raise UsageError(f"the parts are bytecode of {self.python}, but this worker runs {here}")
        parts: Parts = pickle.loads(self.pickled)
        return parts
