"""Where a sweep's tasks run: in this process, in local ones, or on a Dask cluster."""

import multiprocessing
import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from .._model import checks

T = TypeVar("T")
_IN_FLIGHT = 256  # tasks handed out ahead: work for a cluster, yet bounded memory


@contextmanager
def executor(workers: int = 1, scheduler: str | None = None) -> Iterator[Executor | None]:
    """An executor for `sweep`: ``with th.executor(4) as pool: th.sweep(..., executor=pool)``.

    With a Dask ``scheduler`` address it is that cluster's. Otherwise it is ``workers`` new local
    processes, or None for one worker. In a script, use it under ``if __name__ == "__main__":``.
    """
    workers = checks.count("workers", workers, most=1024)
    if scheduler:
        try:
            from distributed import Client
        except ImportError:
            raise ValueError('scheduler needs Dask: pip install "dask[distributed]"') from None
        try:
            client = Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ValueError(
                f"scheduler {scheduler!r} cannot be reached ({error}); "
                "give the address that `dask scheduler` prints"
            ) from error
        with client:
            yield client.get_executor(pure=False)
    elif workers == 1:
        yield None
    else:
        # Forking a process with threads, as a notebook's kernel has, can deadlock.
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
            yield pool


def in_order(calls: Iterable[Callable[[], T]], pool: Executor | None) -> Generator[T, None, None]:
    """The result of each call, in the order of the calls, wherever they ran."""
    if pool is None:
        yield from (call() for call in calls)
        return
    # Unlike pickle, cloudpickle can send a function that was typed into a notebook.
    import cloudpickle

    pending: deque[Future[T]] = deque()
    try:
        for call in calls:
            pending.append(pool.submit(_unpack_and_call, cloudpickle.dumps(call)))
            if len(pending) == _IN_FLIGHT:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _unpack_and_call(packed: bytes) -> Any:
    return pickle.loads(packed)()
