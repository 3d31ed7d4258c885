"""Run tasks that share one case, on threads or on an executor, with one time limit and one progress bar."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Self, TypeVar

from pydispatch._core import StopFlag
from pydispatch._extras import progress_bar
from pydispatch.model.case import Case
from pydispatch.model.values import whole_number

from .blas import one_blas_thread

if TYPE_CHECKING:
    from concurrent.futures import Executor, ThreadPoolExecutor

    from .executors import Remote

Task = TypeVar("Task")
Answer = TypeVar("Answer")
# Takes the case, a task, the deadline on `time.time`, and a flag that is set when the call is given up.
# It must be picklable by name, and return promptly once the deadline has passed.
Work = Callable[[Case, Task, float, StopFlag], Answer]


class Runner:
    """Holds the threads, the executor and the progress bar for one call of a driver."""

    def __init__(
        self,
        case: Case,
        deadline: float,
        workers: int | None = None,
        executor: "Executor | None" = None,
        progress: bool = False,
        unit: str = "point",
    ) -> None:
        self.case, self.deadline, self.stop = case, deadline, StopFlag()
        self.workers = processors() if workers is None else whole_number(workers, "workers")
        self._threads: ThreadPoolExecutor | None = None
        self._cleanup = ExitStack()
        self._remote: Remote | None = None
        if executor is not None:
            from . import executors

            self._remote = executors.Remote(executor, case, self._cleanup)
        self._bar = self._cleanup.enter_context(progress_bar(progress, unit))
        self._cleanup.enter_context(one_blas_thread(case))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop.set()
        self._cleanup.close()

    @property
    def is_remote(self) -> bool:
        """Whether tasks still go to an executor."""
        return self._remote is not None and not self._remote.broken and time.time() < self.deadline

    def map(self, work: Work[Task, Answer], tasks: Sequence[Task]) -> list[Answer]:
        """The answer to each task, in order."""
        answers: dict[int, Answer] = {}
        self.each(work, tasks, answers.__setitem__, [1] * len(tasks))
        return [answers[place] for place in range(len(tasks))]

    def each(
        self,
        work: Work[Task, Answer],
        tasks: Sequence[Task],
        keep: Callable[[int, Answer], None],
        sizes: Sequence[int],
    ) -> None:
        """Give each task's place and answer to ``keep`` as it comes. ``sizes`` move the progress bar.

        What an executor has not done by the deadline, or has lost, is done here.
        """
        self.expect(sum(sizes))
        left = dict(enumerate(tasks))

        def finish(place: int, answer: Answer) -> None:
            keep(place, answer)
            del left[place]
            self.report(sizes[place])

        if self._remote is not None and self.is_remote:
            self._remote.run(work, tasks, self.deadline, finish)
        places = list(left)

        def do_here(k: int) -> None:
            if not self.stop.is_set():
                finish(places[k], work(self.case, tasks[places[k]], self.deadline, self.stop))

        self.spread(do_here, len(places))

    def spread(self, function: Callable[[int], None], count: int) -> None:
        """Call ``function`` with each number below ``count``, on this runner's threads."""
        shared = iter(range(count))

        def drain() -> None:
            for place in shared:
                function(place)

        self.together(drain, count)

    def together(self, job: Callable[[], None], most: int) -> None:
        """Run ``job`` on up to ``most`` threads. This one works too, so the core sees Ctrl-C at once."""
        helpers = [self._pool().submit(self._helping, job) for _ in range(min(self.workers, most) - 1)]
        job()
        for helper in helpers:
            if not helper.cancel():
                helper.result()

    def expect(self, count: int) -> None:
        """Lengthen the progress bar."""
        if self._bar is not None:
            self._bar.total += count

    def report(self, count: int, **figures: Any) -> None:
        """Move the progress bar, and show ``figures`` beside it."""
        if self._bar is not None:
            if figures:
                self._bar.set_postfix(figures, refresh=False)
            self._bar.update(count)

    def _helping(self, job: Callable[[], None]) -> None:
        try:
            job()
        except BaseException:
            self.stop.set()
            raise

    def _pool(self) -> "ThreadPoolExecutor":
        if self._threads is None:
            from concurrent.futures import ThreadPoolExecutor

            self._threads = self._cleanup.enter_context(ThreadPoolExecutor(self.workers - 1, "pydispatch"))
        return self._threads


def processors() -> int:
    """How many processors this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
