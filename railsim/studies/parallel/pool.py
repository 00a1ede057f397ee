"""Independent tasks on all cores, or on a Dask cluster, with the same results either way."""

import pickle
import threading
import warnings
from collections.abc import Callable, Iterable
from typing import TypeVar

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from railsim.studies.arguments import check_workers
from railsim.studies.parallel.batch import Batch, inside_task, install, run_packed
from railsim.studies.parallel.cluster import run_on_cluster
from railsim.studies.progress import bar

Task = TypeVar("Task")
Answer = TypeVar("Answer")

COLD_START_S = 1.0  # work that ends sooner starts no process
WARM_START_S = 0.02  # the same for processes left from an earlier call
IDLE_S = 60.0  # after which such a process ends
LIVES = 3  # how often a worker may fail before the others go on without it

_idle: list[ProcessPoolExecutor] = []


def run_all(
    function: Callable[[Task], Answer],
    tasks: Iterable[Task],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str = "Runs",
) -> list[Answer]:
    """Call `function` on each task in parallel, and return the answers in the tasks' order.

    `function` travels once to each worker, so bind what the tasks share to it, with a closure or
    `functools.partial`. It must not carry state from one task to the next. The error of the first
    failing task is raised as it is. The tasks of a worker that fails are run again elsewhere, at
    last in this process. A call from within a task runs its tasks one after another.
    """
    check_workers(workers)
    listed = list(tasks)
    if inside_task():
        return [function(task) for task in listed]
    with bar(len(listed), label) as progress:
        batch = Batch(function, listed, lambda: progress.update(1))
        if scheduler is not None:
            run_on_cluster(batch, scheduler)
        if not batch.finished:
            _run_here(batch, min(workers or cpu_count(), len(listed)))
    return batch.results()


def _run_here(batch: Batch, workers: int) -> None:
    """Run the batch on this machine. This process takes tasks too, while the others start."""
    helpers = []
    if workers > 1:
        try:
            packed = batch.pack()  # now, for the running tasks will fill the scenario's caches
        except (pickle.PicklingError, TypeError, ValueError) as error:
            warnings.warn(f"Using one core, as the work cannot be copied: {error}", stacklevel=3)
        else:
            helpers = [_Helper(batch, *packed) for _ in range(workers - 1)]
    try:
        for helper in helpers:
            helper.start()
        batch.work_off()
    finally:
        for helper in helpers:
            helper.dismiss()
    if failures := [failure for helper in helpers for failure in helper.failures]:
        cause = str(failures[0]).strip().partition("\n")[0]
        warnings.warn(f"A worker failed, and others did its work: {cause}", stacklevel=3)


class _Helper(threading.Thread):
    """Feeds tasks to one process. A pool of its own keeps its death from harming the others."""

    def __init__(self, batch: Batch, function: bytes, tasks: list[bytes]) -> None:
        super().__init__(daemon=True)
        self.failures: list[Exception] = []
        self._batch, self._function, self._tasks = batch, function, tasks
        self._process = _idle.pop() if _idle else None
        self._busy = False
        self._dismissed = threading.Event()
        self._lock = threading.Lock()

    def run(self) -> None:
        delay_s = COLD_START_S if self._process is None else WARM_START_S
        while len(self.failures) < LIVES and not self._dismissed.wait(delay_s):
            try:
                self._serve()
                return
            except Exception as failure:
                with self._lock:
                    if not self._dismissed.is_set():
                        self.failures.append(failure)
                        self._kill()
                delay_s = 0.0

    def dismiss(self) -> None:
        """Keep the process for the next call, or end it if its work is no longer wanted."""
        with self._lock:
            self._dismissed.set()
            if self._busy:
                self._kill()
            elif self._process is not None:
                _idle.append(self._process)

    def _serve(self) -> None:
        self._call(install, self._function)
        while (index := self._batch.take()) is not None:
            try:
                outcome = pickle.loads(self._call(run_packed, self._tasks[index]))
            except BaseException:
                self._batch.give_back(index)
                raise
            self._batch.report(index, *outcome)

    def _call(self, function: Callable[[bytes], Answer], argument: bytes) -> Answer:
        with self._lock:
            if self._dismissed.is_set():
                raise RuntimeError("dismissed")
            if self._process is None:
                self._process = ProcessPoolExecutor(max_workers=1, timeout=IDLE_S)
            self._busy = True
            future = self._process.submit(function, argument)
        answer: Answer = future.result()
        self._busy = False
        return answer

    def _kill(self) -> None:
        if self._process is not None:
            self._process.shutdown(kill_workers=True)
        self._process, self._busy = None, False
