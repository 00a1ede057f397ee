"""Replacing the files of a folder all together or not at all."""

import secrets
import shutil
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from railsim.model.errors import Fault, InputError
from railsim.model.units import DAY

_PREFIX = ".railsim-partial-"


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty place to write in, inside `folder`. All of it is gone afterwards.

    A folder that was made for it and has stayed empty is removed again.
    """
    made: list[Path] = []
    scratch = None
    try:
        made = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(folder)
        # Not mkdtemp: on Windows its files are the owner's alone, and stay so when moved out.
        unused = folder / f"{_PREFIX}{secrets.token_hex(6)}"
        unused.mkdir()
        scratch = unused
        (scratch / "new").mkdir()
        yield scratch / "new"
    except OSError as error:
        in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
        reason = "a file is in the way" if in_the_way else (error.strerror or str(error)).lower()
        remedy = "Choose another folder, or close any program that has its files open."
        cause = f"The results cannot be written here: {reason}"
        raise InputError(Fault(cause, remedy, str(folder))) from error
    finally:
        if scratch is not None:
            shutil.rmtree(scratch, ignore_errors=True)
        _remove_if_empty(made)


def swap_in(stage: Path, folder: Path, names: Iterable[str], stale: Iterable[str]) -> None:
    """Move the named files from `stage` to `folder` and remove the stale ones, or do neither."""
    names, stale = list(names), list(stale)
    moves = [
        (folder / name, stage.parent / "old" / name)
        for name in (*stale, *names)
        if (folder / name).exists()
    ]
    moves += [(stage / name, folder / name) for name in names]
    done = []
    with _uninterrupted():
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                source.replace(target)
                done.append((source, target))
        except BaseException:
            for source, target in reversed(done):
                target.replace(source)
            raise
        emptied = {parent for name in stale for parent in Path(name).parents if parent.parts}
        _remove_if_empty(folder / parent for parent in sorted(emptied, reverse=True))


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and a request to terminate until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda caught, _: held.append(caught))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])


def _remove_abandoned(folder: Path) -> None:
    """Remove the stages that killed processes left, but no recent one, which may be in use."""
    for scratch in folder.glob(_PREFIX + "*"):
        with suppress(OSError):
            if time.time() - scratch.stat().st_mtime > DAY:
                shutil.rmtree(scratch)


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
