"""Sharing numpy's work among the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
THREADS = min(_CORES or 1, 8)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(THREADS)


_libraries = cache(ThreadpoolController)


def one_blas_thread() -> AbstractContextManager[object]:
    """For work that already fills the cores."""
    return _libraries().limit(limits=1, user_api="blas")


def for_each(work: Callable[[Item], None], items: Sequence[Item]) -> None:
    """Call `work` on every item. The calls must be independent."""

    def share(part: int) -> None:
        for item in items[part * len(items) // THREADS : (part + 1) * len(items) // THREADS]:
            work(item)

    if len(items) == 1:
        work(items[0])
        return
    with one_blas_thread():
        list(_pool(os.getpid()).map(share, range(THREADS)))
