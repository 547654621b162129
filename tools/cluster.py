"""Reaching a Dask cluster."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from diamond_sim.tools.errors import UsageError

if TYPE_CHECKING:
    from distributed import Client

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Answer = TypeVar("Answer")

CONNECT_SECONDS = 4
WORKER_SECONDS = 20


@contextmanager
def connect(address: str) -> Iterator["Client"]:
    """A client of a scheduler that has at least one worker."""
    try:
        from distributed import Client
    except ImportError:
        raise UsageError("--scheduler needs Dask: pip install 'diamond-sim[dask]'") from None
    # Dask logs a traceback for each failure that it also raises.
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, OverflowError) as error:
            raise UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        try:
            try:
                client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TimeoutError:
                raise UsageError(
                    f"the Dask scheduler at {address} has no worker; start `dask worker`"
                ) from None
            yield client
        finally:
            client.close()
    finally:
        logger.setLevel(level)


def map_on_cluster(
    address: str, function: Callable[[Shared, Item], Answer], shared: Shared, items: Iterable[Item]
) -> Iterator[Answer]:
    """`function(shared, item)` for each item, in order. Every worker gets `shared` once."""
    with connect(address) as client:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        [everywhere] = client.scatter([shared], broadcast=True, hash=False)
        futures = [client.submit(function, everywhere, item, pure=False) for item in items]
        try:
            while futures:
                yield futures.pop(0).result()
        except (CancelledError, KilledWorker, OSError) as error:
            raise UsageError(f"the Dask cluster at {address} lost the work: {error}") from None
