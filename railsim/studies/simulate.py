"""`railsim.simulate`: the main job."""

from railsim.formats.scenario import ScenarioSource, load
from railsim.simulation.policy import UserPolicy
from railsim.simulation.run import run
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

    `scenario` is a `Scenario`, or whatever `load` takes; `seed` and `days` replace its own.

    `policy(train, rival)` replaces the scenario's dispatching policy. It is asked whenever `train`
    could have a track that `rival` wants too, and returns true if `train` is to go first. Whatever
    it answers, the run stays safe and every train arrives.

    With `replications`, the run is repeated with other random draws, and the result gains means
    with confidence intervals. They run on `workers` processes (all cores by default), or on the
    Dask cluster whose address is `scheduler`.
    """
    scenario = load(scenario)
    changes = {key: value for key, value in (("seed", seed), ("days", days)) if value is not None}
    if changes:
        scenario = scenario.replace(**changes)
    if policy is not None and not callable(policy):
        raise TypeError(
            "policy must be a function of (train, rival). To choose a built-in policy, use "
            'scenario.replace(dispatch={"policy": "first_come"}).'
        )
    if replications is not None:
        from railsim.studies.replications import replicate

        return replicate(
            scenario, replications, policy=policy, workers=workers, scheduler=scheduler
        )
    railway = scenario.railway
    with bar(railway.days, "Simulating") as shown:

        def progress(day: float) -> None:
            shown.update(min(day, railway.days) - shown.n)

        outcome = run(railway, policy=policy, progress=progress)
    return Result("run", outcome.summary, outcome.tables, scenario)
