"""Workers: joblib's processes on this machine, Dask's on a cluster, or threads for brief work."""

import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from typing import Self, TypeVar, cast

import cloudpickle

from peis_cli.errors import RunError, check_range
from peis_cli.runs.cluster import Cluster
from peis_cli.runs.parcel import deliver, own_code

MAX_JOBS = 1024

Progress = Callable[[str, int, int], None]
"""A function that is told the name of a stage, how much of it is done, and its total."""

Item = TypeVar("Item")
Result = TypeVar("Result")


def no_progress(stage: str, done: int, total: int) -> None:
    """The `Progress` of a caller who does not watch."""


class Pool:
    """A context manager whose `map` runs tasks in parallel. One job runs in this process."""

    def __init__(
        self, jobs: int | None = None, scheduler: str | None = None, threads: int | None = None
    ) -> None:
        """Unless jobs or a scheduler are asked for, up to that many `threads` do the work."""
        check_range("--jobs", jobs, 1, MAX_JOBS)
        self._asked = jobs
        self._threads = threads if jobs is None and scheduler is None else None
        self._scheduler = scheduler
        self._cluster: Cluster | None = None
        self._cleanup = ExitStack()

    @cached_property
    def _jobs(self) -> int:
        if self._asked:
            return self._asked
        import joblib  # which a short run in one process need not wait for

        cores: int = joblib.cpu_count()
        return min(cores, self._threads or cores)

    @cached_property
    def _deliver(self) -> Callable[[bytes], object]:
        """The user's files are read once, so that an edit cannot change a run that is under way."""
        return partial(deliver, *own_code())

    @property
    def workers(self) -> int:
        """How many tasks can run at once. On a cluster that changes as workers come and go."""
        return self._cluster.threads if self._cluster else self._jobs

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            self._cluster = Cluster(self._scheduler, self._cleanup)
        self._cleanup.enter_context(_cancelling_quietly())
        return self

    def __exit__(self, *error: object) -> None:
        self._cleanup.close()

    def map(self, function: Callable[[Item], Result], tasks: Iterable[Item]) -> Iterator[Result]:
        """`function(task)` for each task, in order, as the results arrive."""
        if self.workers == 1 and self._scheduler is None:
            yield from map(function, tasks)
            return
        if self._threads:
            executor = ThreadPoolExecutor(self._jobs)
            self._cleanup.callback(executor.shutdown, cancel_futures=True)
            yield from executor.map(function, tasks)
            executor.shutdown()
            return
        run = cast(Callable[[bytes], Result], self._deliver)
        calls = (cloudpickle.dumps((function, task)) for task in tasks)
        if self._cluster:
            yield from self._cluster.map(run, calls)
            return
        import joblib

        parallel = joblib.Parallel(
            self.workers,
            backend="loky",
            return_as="generator",
            batch_size=1,
            initializer=_prepare_worker,
            initargs=(os.getpid(),),
        )
        try:
            with _deaf_to_interrupts(), _tidying_quietly():
                results = parallel(map(joblib.delayed(run), calls))
            self._cleanup.callback(results.close)
            # Not `yield from`, which would close `results` before `__exit__` can do so quietly.
            for result in results:  # noqa: UP028
                yield result
        except BrokenExecutor:
            raise RunError(
                "a worker process died, perhaps for lack of memory. What was stored is safe: "
                "run the same command again, with fewer --jobs if it recurs."
            ) from None


@contextmanager
def _cancelling_quietly() -> Iterator[None]:
    """Cancelled tasks make joblib warn, and may trip its manager thread as that winds up."""

    def hook(crash: threading.ExceptHookArgs) -> None:
        in_manager = getattr(crash.thread, "name", "") == "ExecutorManagerThread"
        if not (in_manager and crash.exc_type is KeyError):
            previous(crash)

    previous, threading.excepthook = threading.excepthook, hook
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")
            yield
    finally:
        threading.excepthook = previous


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Ignore Ctrl-C while workers start. They inherit that, so it cannot stop their imports."""
    previous = signal.getsignal(signal.SIGINT)  # None if set outside Python, and not restorable
    if previous is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def _tidying_quietly() -> Iterator[None]:
    """joblib's resource tracker, if it starts now, removes leftover semaphores without a warning.

    It would warn after a kill, and now and then after Ctrl-C, when Python exits before a daemon
    thread can report a semaphore that it has removed. Only the environment reaches that process.
    """
    previous = os.environ.get("PYTHONWARNINGS")
    ours = "ignore:resource_tracker:UserWarning"
    os.environ["PYTHONWARNINGS"] = f"{previous},{ours}" if previous else ours
    try:
        yield
    finally:
        if previous is None:
            del os.environ["PYTHONWARNINGS"]
        else:
            os.environ["PYTHONWARNINGS"] = previous


def _prepare_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        if (process := multiprocessing.parent_process()) and process.sentinel is not None:
            process.join()  # on Windows, where getppid never changes
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
