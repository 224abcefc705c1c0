"""A Dask cluster, with messages for one that is absent, empty or lost."""

import logging
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

from peis_cli.errors import InputError, RunError

if TYPE_CHECKING:
    from distributed import Client, Future

Result = TypeVar("Result")

CONNECT_SECONDS = 10
WORKER_SECONDS = 60

log = logging.getLogger(__name__)


class Cluster:
    """The scheduler at an address, which stays connected until `cleanup` closes."""

    def __init__(self, address: str, cleanup: ExitStack) -> None:
        self.client = cleanup.enter_context(_connect(address))
        self._count_threads()

    def _count_threads(self) -> None:
        self.threads: int = max(1, sum(self.client.nthreads().values()))
        self._counted = time.monotonic()

    def map(self, function: Callable[[bytes], Result], tasks: Iterator[bytes]) -> Iterator[Result]:
        """The results in order, with two tasks in flight for each thread now in the cluster."""
        sent: deque[Future] = deque()
        while True:
            room = 2 * self.threads - sum(not future.done() for future in sent)
            more = list(islice(tasks, max(room, 0)))
            if not (sent or more):
                return
            try:
                sent += [self.client.submit(_attempt, function, task, pure=False) for task in more]
                if time.monotonic() > self._counted + 1:
                    self._count_threads()
                if self.client.status != "running":
                    raise ConnectionError
                if not sent[0].done():
                    time.sleep(0.005)
                    continue
                result = sent.popleft().result()
            except Exception as error:
                raise RunError(
                    f"the cluster lost a task ({type(error).__name__}). Check that its scheduler "
                    "and workers are up and have this version of peis, then run the same command "
                    "again."
                ) from None
            if isinstance(result, Exception):
                raise result
            yield result


def _attempt(function: Callable[[bytes], object], task: bytes) -> object:
    """A task's own error is returned, so that whatever Dask raises is the cluster's."""
    try:
        return function(task)
    except Exception as error:
        error.add_note(traceback.format_exc())
        return error


@contextmanager
def _connect(address: str) -> Iterator["Client"]:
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
        yield client
