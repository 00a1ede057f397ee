"""Running a batch on the user's Dask cluster."""

import pickle
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from railsim import __version__
from railsim.model.errors import Fault, InputError
from railsim.studies.parallel.batch import Batch

CONNECT_S = 10.0
PATIENCE_S = 60.0  # with a cluster that has no worker
POLL_S = 0.5  # between two looks at whether the cluster lives
PAUSE_S = 0.01


def run_on_cluster(batch: Batch, address: str) -> None:
    """Run the tasks on the cluster, fetching each result at once. Unfinished ones stay to do."""
    try:
        function, tasks = batch.pack()
    except (pickle.PicklingError, TypeError, ValueError) as error:
        remedy = "Keep open files, locks and connections out of a policy or formula."
        raise InputError(Fault(f"The work cannot be sent to a cluster: {error}", remedy)) from None
    with _connect(address) as client:
        _check_versions(client)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Unlike scattered data, a task's result outlives the workers that hold it.
            shared = client.submit(bytes, function, pure=False)
            futures = client.map(_runner(__version__), tasks, function=shared, pure=False)
        trouble = _collect(client, batch, futures)
    if not batch.finished:
        message = f"The cluster did not finish ({trouble}). The rest runs on this machine."
        warnings.warn(message, stacklevel=3)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        remedy = "Install it with: pip install 'railsim[cluster]'"
        raise InputError(Fault("A scheduler needs Dask, which is not installed", remedy)) from None
    remedy = "Give the address that `dask scheduler` prints, in the form tcp://HOST:PORT."
    if not isinstance(address, str) or not address.strip():  # Dask would start a cluster
        raise InputError(Fault(f"The scheduler's address is {address!r}", remedy))
    try:
        return Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = f"No Dask scheduler answers at {address!r}: {error}"
        raise InputError(Fault(cause, remedy)) from None


def _check_versions(client: Any) -> None:
    """Raise InputError if the scheduler or a worker has another release of railsim."""

    def version() -> str | None:  # local, so that it travels to where railsim is missing
        try:
            import railsim
        except ImportError:
            return None
        return railsim.__version__

    workers = client.run(version, on_error="ignore")
    found = {f"worker {address}": workers[address] for address in sorted(workers)}
    found["scheduler"] = client.run_on_scheduler(version)
    if faults := [_refusal(who, theirs) for who, theirs in found.items() if theirs != __version__]:
        raise InputError(faults)


def _refusal(who: str, version: str | None) -> Fault:
    return Fault(
        f"The cluster's {who} has {f'railsim {version}' if version else 'no railsim'}",
        f"Install railsim {__version__} there, and start it again.",
    )


def _runner(ours: str) -> Callable[[bytes, bytes], bytes | tuple[str, str | None]]:
    """Return what runs a task. A worker may join at any time, so each task checks its release."""

    def run(task: bytes, function: bytes) -> bytes | tuple[str, str | None]:
        """Return the packed outcome, or else the worker's address and release."""
        from distributed import get_worker

        try:  # all is local, so that it travels to any release, and to where there is none
            import railsim
        except ImportError:
            return get_worker().address, None
        if railsim.__version__ != ours:
            return get_worker().address, railsim.__version__
        from railsim.studies.parallel.batch import run_packed

        return run_packed(task, function)

    return run


def _collect(client: Any, batch: Batch, futures: list[Any]) -> str:
    """Report results until the cluster has no more to give. Returns what went wrong, if any."""
    from distributed import as_completed

    pending = {futures[index]: index for index in iter(batch.take, None)}
    completed = as_completed(pending, loop=client.loop, with_results=True, raise_errors=False)
    failed, trouble = [], ""
    alive_at = looked_at = time.monotonic()
    while pending and not batch.finished:
        if not (arrivals := completed.next_batch(block=False)):
            time.sleep(PAUSE_S)
        if not arrivals and time.monotonic() - looked_at > POLL_S:
            looked_at = time.monotonic()
            if _has_workers(client):
                alive_at = looked_at
            elif looked_at - alive_at > PATIENCE_S:
                trouble = f"it had no worker for {PATIENCE_S:g} s"
                break
            # as_completed overlooks a task that fails when run again for its lost result.
            arrivals = [(future, None) for future in pending if future.status == "error"]
        for future, answer in arrivals:
            if (index := pending.pop(future, None)) is None:
                continue
            try:
                if future.status in ("error", "cancelled") and not isinstance(answer, bytes):
                    future.result()
                outcome = pickle.loads(answer) if isinstance(answer, bytes) else None
            except Exception as failure:
                failed.append(index)
                trouble = type(failure).__name__
            else:
                if outcome is None:
                    raise InputError(_refusal(f"worker {answer[0]}", answer[1]))
                batch.report(index, *outcome)
            alive_at = time.monotonic()
            future.release()  # or Dask would compute it again when its worker dies
    for index in (*pending.values(), *failed):
        batch.give_back(index)
    return trouble


def _has_workers(client: Any) -> bool:
    with suppress(OSError):
        return client.status == "running" and bool(client.nthreads())
    return False
