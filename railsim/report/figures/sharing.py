"""Shares the drawing of figures with a copy of this process, where making one is safe and helps.

matplotlib runs on one core, and a fresh process would take as long to start as it could save.
"""

import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import BinaryIO, NoReturn, TypeVar

T = TypeVar("T")

_MOST_SHARED = 256  # jobs; each is numbered by a byte in a pipe


def shared(job: Callable[[int], T], jobs: int, meanwhile: Callable[[], object]) -> list[T]:
    """Call `meanwhile`, and return the result of `job` for each number below `jobs`.

    Each of the two processes takes the next job when it is free. Those of a copy that fails are
    done again here, so that any error is raised as usual.
    """
    done: dict[int, T] = {}
    if jobs > 1 and _may_fork():
        done = _with_a_copy(job, min(jobs, _MOST_SHARED), meanwhile)
    else:
        meanwhile()
    return [done[number] if number in done else job(number) for number in range(jobs)]


def _may_fork() -> bool:
    """Return whether there is a second core, and no other thread that could hold a lock."""
    if sys.platform != "linux":
        return False
    # The thread that watches progress bars sleeps while there is none.
    threads = [each for each in threading.enumerate() if type(each).__name__ != "TMonitor"]
    return len(threads) == 1 and len(os.sched_getaffinity(0)) > 1


def _with_a_copy(
    job: Callable[[int], T], jobs: int, meanwhile: Callable[[], object]
) -> dict[int, T]:
    with ExitStack() as stack:
        (queue, to_queue), (answers, to_answers) = _pipe(stack), _pipe(stack)
        with to_queue:
            to_queue.write(bytes(range(jobs)))
        try:
            # Python warns of the idle threads of NumPy and Arrow, both of which allow for a fork.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                copy = os.fork()
        except OSError:
            meanwhile()
            return {}
        if not copy:
            _work(job, queue, to_answers)
        to_answers.close()
        try:
            meanwhile()
            done = {number: job(number) for number in _taken(queue)}
            theirs = answers.read()
        except BaseException:
            os.kill(copy, signal.SIGKILL)
            raise
        finally:
            failed = _failed(copy)
    return done if failed else done | pickle.loads(theirs)


def _work(job: Callable[[int], T], queue: BinaryIO, answers: BinaryIO) -> NoReturn:
    """Be the copy, which leaves without any of the tidying up that is the original's to do."""
    status = 1
    try:
        done = {number: job(number) for number in _taken(queue)}
        with open(answers.fileno(), "wb", closefd=False) as buffered:
            pickle.dump(done, buffered)
        status = 0
    finally:
        os._exit(status)


def _failed(copy: int) -> bool:
    try:
        return os.waitpid(copy, 0)[1] != 0
    except ChildProcessError:  # the program has chosen not to hear of its children's ends
        return True


def _pipe(stack: ExitStack) -> tuple[BinaryIO, BinaryIO]:
    """Return the two ends of a new pipe, without buffers."""
    out, into = os.pipe()
    return stack.enter_context(open(out, "rb", 0)), stack.enter_context(open(into, "wb", 0))


def _taken(queue: BinaryIO) -> Iterator[int]:
    while number := queue.read(1):
        yield number[0]
