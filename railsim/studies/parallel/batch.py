"""A list of tasks, packed to travel to other processes, and what has become of each."""

import pickle
import threading
import traceback
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import cloudpickle

from railsim.model.errors import InputError

_here = threading.local()  # the threads of a Dask worker must not share a scenario's caches


class Batch:
    """Hands out tasks in order, and keeps each result from the moment it is reported.

    After an error no later task is handed out, so the error raised in the end is that of the
    first failing task, however the tasks were shared out. Any thread may call the methods.
    """

    def __init__(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], tick: Callable[[], object]
    ) -> None:
        self.function = function
        self.tasks = tasks
        self._tick = tick
        self._waiting = deque(range(len(tasks)))
        self._out: set[int] = set()
        self._results: dict[int, Any] = {}
        self._error: Exception | None = None
        self._end = len(tasks)  # tasks from here on are not wanted
        self._changed = threading.Condition()

    def pack(self) -> tuple[bytes, list[bytes]]:
        """The function and each task as bytes. Lambdas and closures go by value."""
        return cloudpickle.dumps(self.function), [cloudpickle.dumps(task) for task in self.tasks]

    def take(self, *, wait: bool = False) -> int | None:
        """The next task's index, or None. With `wait`, None means that all is finished."""
        with self._changed:
            while not (self._waiting and self._waiting[0] < self._end):
                if not wait or self.finished:
                    return None
                self._changed.wait()
            self._out.add(self._waiting[0])
            return self._waiting.popleft()

    def give_back(self, index: int) -> None:
        """Let someone else run a task whose worker has failed."""
        with self._changed:
            self._out.remove(index)
            self._waiting = deque(sorted([index, *self._waiting]))
            self._changed.notify_all()

    def report(self, index: int, result: Any, error: Exception | None) -> None:
        with self._changed:
            self._out.remove(index)
            if error is None:
                self._results[index] = result
                self._tick()
            elif index < self._end:
                self._end, self._error = index, error
            self._changed.notify_all()

    @property
    def finished(self) -> bool:
        with self._changed:
            return all(index >= self._end for index in (*self._out, *self._waiting))

    def work_off(self) -> None:
        """Run tasks in this thread until all are finished, here or elsewhere."""
        while (index := self.take(wait=True)) is not None:
            self.report(index, *_attempt(self.function, self.tasks[index]))

    def results(self) -> list[Any]:
        if self._error is not None:
            raise self._error
        return [self._results[index] for index in range(len(self.tasks))]


def inside_task() -> bool:
    """Return whether the caller is itself a task, so that all cores are busy already."""
    return bool(getattr(_here, "busy", False))


def install(function: bytes) -> None:
    """In a worker: unpack the function, unless the last task had the same."""
    if getattr(_here, "packed", None) != function:
        _here.function, _here.packed = pickle.loads(function), function


def run_packed(task: bytes, function: bytes | None = None) -> bytes:
    """In a worker: run a task, by default with the installed function. Packs (result, error)."""
    if function is not None:
        install(function)
    result, error = _attempt(_here.function, pickle.loads(task))
    if error is not None and not isinstance(error, InputError):
        error.add_note("In a worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
    return bytes(cloudpickle.dumps((result, error)))


def _attempt(function: Callable[[Any], Any], task: Any) -> tuple[Any, Exception | None]:
    outer, _here.busy = inside_task(), True
    try:
        return function(task), None
    except Exception as error:
        return None, error
    finally:
        _here.busy = outer
