"""`railsim.simulate`: one run of a scenario, or many replications."""

from contextlib import ExitStack
from functools import cache

from railsim.formats.scenario.scenario import ScenarioSource, load_for
from railsim.model.errors import Fault, InputError
from railsim.simulation.run import run
from railsim.simulation.train_facts import UserPolicy
from railsim.studies.progress import bar
from railsim.studies.result import Result


def simulate(
    scenario: ScenarioSource,
    *,
    seed: int | None = None,
    days: float | None = None,
    replications: int | None = None,
    policy: UserPolicy | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Run a scenario until every train has arrived and every wagon is delivered.

    Args:
        scenario: A `Scenario`, or whatever `load` takes.
        seed: The seed of the random draws; by default the scenario's.
        days: The days for which trains and wagons are released; by default the scenario's.
        policy: Your own dispatching rule. `policy(train, rival)` is given two `TrainFacts` whenever
            `train` could have a track that `rival` wants too, and returns true if `train` is to go
            first. Whatever it answers, the run stays safe and every train arrives.
        replications: Repeat the run with other draws, and add means with confidence intervals.
        workers: Processes for the replications; by default one for each core.
        scheduler: The address of a Dask cluster to run them on instead.

    Returns:
        The tables `trains`, `passages` and `waits`, and others on the track, wagons and delays.
    """
    scenario = load_for(scenario, days, seed)
    if policy is not None and not callable(policy):
        raise InputError(
            Fault(
                f"policy is {policy!r}, and must be a function of (train, rival)",
                'For a built-in one, use scenario.replace(dispatch={"policy": "first_come"}).',
            )
        )
    if replications is not None:
        from railsim.studies.run.replications import replicate

        return replicate(
            scenario, replications, policy=policy, workers=workers, scheduler=scheduler
        )
    railway = scenario.railway
    with ExitStack() as stack:
        # Opened at the first report, so that compiling the kernel spoils no estimate.
        opened = cache(lambda: stack.enter_context(bar(railway.days, "Simulating")))

        def progress(day: float) -> None:
            opened().update(min(day, railway.days) - opened().n)

        outcome = run(railway, policy=policy, progress=progress)
    return Result("run", outcome.summary, outcome.columns, scenario, details=outcome.details)
