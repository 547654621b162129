"""The fixture `check_dpe`. pytest loads this in each project beside the package, so it imports late.

PYTEST_DONT_REWRITE: it has no asserts, and may have been imported before pytest starts.
"""

import os
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

import diamond_sim

if TYPE_CHECKING:
    from diamond_sim.tools.verilog.agreement import Agreement


@pytest.fixture
def check_dpe(request: pytest.FixtureRequest, tmp_path: Path) -> Callable[..., "Agreement"]:
    """check_dpe(folder, **keywords) fails unless the Verilog DPE there agrees with the simulation DPE.

    The folder is relative to the test's file. The keywords are those of `diamond_sim.cosimulate`.
    """
    from diamond_sim.components.errors import ToolError

    calls = count(1)

    def check(folder: str | os.PathLike[str], **keywords: Any) -> "Agreement":
        keywords.setdefault("trace", tmp_path / f"mismatch-{next(calls)}.vcd")
        try:
            agreement = diamond_sim.cosimulate(request.path.parent / folder, **keywords)
        except (ValueError, ToolError) as error:
            # The cause is in the Verilog or in the call, and a traceback would only bury it.
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        print(agreement.printed, end="")
        if not agreement.ok:
            pytest.fail(str(agreement), pytrace=False)
        return agreement

    return check
