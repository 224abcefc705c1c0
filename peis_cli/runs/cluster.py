"""joblib's Dask backend, with messages for a cluster that is absent, empty or lost."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from joblib._dask import DaskDistributedBackend

from peis_cli.errors import InputError, RunError

CONNECT_SECONDS = 10
WORKER_SECONDS = 60

log = logging.getLogger(__name__)


class _Backend(DaskDistributedBackend):
    def effective_n_jobs(self, n_jobs: int) -> int:
        return max(n_jobs, 2)  # with 1, joblib would do the work here and not on the cluster

    def submit(self, func: Any, callback: Callable[[Any], None]) -> Future[Any]:
        def on_error(future: Future[Any]) -> None:
            if error := future.exception():
                callback(error)

        def watch() -> None:
            """Dask forgets a task that it was sending or fetching when the scheduler went."""
            if future.done():
                return
            if self.client.status == "running":
                self.client.loop.call_later(0.5, watch)
            else:
                future.set_exception(ConnectionError())

        # joblib calls back only on success, and would wait for ever for a task that Dask gave up.
        future = super().submit(func, callback)
        future.add_done_callback(on_error)
        self.client.loop.add_callback(watch)
        return future

    def retrieve_result_callback(self, out: Any) -> Any:
        if isinstance(out, BaseException):
            raise RunError(
                f"the cluster lost a task ({type(out).__name__}). Check that its scheduler and "
                "workers are up and have this version of peis, then run the same command again."
            )
        return super().retrieve_result_callback(out)


@contextmanager
def connect(address: str) -> Iterator[tuple[_Backend, int]]:
    """The backend for the scheduler at that address, and how many tasks it runs at once."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'.") from None
    for name in ("distributed", "distributed.client", "tornado.application", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)  # they log what Dask also raises
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError:
        raise InputError(f"--scheduler {address!r} is no address. Use tcp://HOST:PORT.") from None
    except OSError:
        raise RunError(
            f"no Dask scheduler answers at {address}. Start one with `dask scheduler`, "
            "or check the address."
        ) from None
    with client:
        if not client.nthreads():
            log.info(f"Waiting for a worker to join {address}.")
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise RunError(
                f"{address} has no workers. Start some with `dask worker {address} --nthreads 1`."
            ) from None
        yield _Backend(client=client), sum(client.nthreads().values())
