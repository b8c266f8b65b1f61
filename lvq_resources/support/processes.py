"""Sharing Python's own work among the cores, which threads cannot do."""

import multiprocessing
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from lvq_resources.support.threads import THREADS, one_blas_thread

Result = TypeVar("Result")
_tasks: Sequence[Callable[[], Any]] = ()
"""In a worker, the tasks that it inherited. They are never pickled."""


def _inherit(tasks: Sequence[Callable[[], Any]]) -> None:
    global _tasks
    _tasks = tasks


def _run(index: int) -> Any:
    return _tasks[index]()


def can_fork() -> bool:
    """Elsewhere than on Linux, a new process would have to import Qualtran again."""
    return sys.platform == "linux" and THREADS > 1


@contextmanager
def forked(tasks: Sequence[Callable[[], Result]]) -> Iterator[Iterator[Result]]:
    """Start the tasks in copies of this process, and give their results in order."""
    workers, context = min(THREADS, len(tasks)), multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(workers, context, _inherit, (tasks,))
    try:
        yield pool.map(_run, range(len(tasks)))
    finally:
        pool.shutdown(cancel_futures=True)


def in_turn(tasks: Sequence[Callable[[], Result]]) -> Iterator[Result]:
    """The tasks' results in order, from every core if there are several tasks."""
    if len(tasks) > 1 and can_fork():
        with one_blas_thread(), forked(tasks) as results:
            yield from results
    else:
        yield from (task() for task in tasks)
