"""`railsim.compare`: variants against a base, ranked by what they save or by benefit-cost ratio."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from railsim.analytic.capacity.omissions import left_out
from railsim.analytic.discounting import annuity
from railsim.formats.scenario.planning_case import read_case
from railsim.formats.scenario.scenario import Scenario, ScenarioSource, load, load_for
from railsim.formats.schema.limits import MAX_NUMBER
from railsim.model.errors import Fault, InputError
from railsim.planning.network.appraisal import Figures, figures_of
from railsim.planning.week import uneven_week
from railsim.simulation.rounding import DECIMALS
from railsim.simulation.trains.timer import Timer
from railsim.studies.arguments import REPLICATIONS, Bounds, as_list, check_workers
from railsim.studies.network.compare_network import changed_network
from railsim.studies.network.compare_terms import on_equal_terms, unequal_terms
from railsim.studies.network.savings import SAVING_COLUMNS, savings
from railsim.studies.parallel.pool import run_all
from railsim.studies.result import Result
from railsim.studies.run.replications import replication_seed
from railsim.studies.statistics import CONFIDENCE, difference, estimate

RATE = Bounds("discount_rate_pct", 0, 100)
YEARS = Bounds("years", 1, 1000, whole=True)
INVESTMENT = Bounds("investment", 0, MAX_NUMBER)
DELAYS = ["freight_delay_h_per_day", "passenger_delay_h_per_day"]
OUTLAYS = ("investment", "upkeep_per_year")
RANKING = (
    "variant",
    *("saving_per_day", "saving_ci_low", "saving_ci_high"),
    *("won_back_t_per_day", "won_back_ci_low", "won_back_ci_high"),
    *("investment", "present_benefit", "net_present_value"),
    *("benefit_cost_ratio", "ratio_ci_low", "ratio_ci_high"),
    *("upkeep_per_year", "net_saving_per_day"),
)
NOT_FOR_OTHER_DEMAND = [
    *("won_back_t_per_day", "won_back_ci_low", "won_back_ci_high", "net_saving_per_day"),
    *(
        "present_benefit",
        "net_present_value",
        "benefit_cost_ratio",
        "ratio_ci_low",
        "ratio_ci_high",
    ),
]


def compare(
    base: ScenarioSource,
    *variants: ScenarioSource | Sequence[ScenarioSource],
    replications: int = 5,
    investments: Sequence[float] | None = None,
    discount_rate_pct: float | None = None,
    years: int = 40,
    days: float | None = None,
    seed: int | None = None,
    dispatch: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Assign and simulate a base and its variants with the same draws, and rank the variants.

    All are costed with the base's prices and road distances.

    Args:
        base: A `Scenario`, or whatever `load` takes.
        variants: Further scenarios, one by one or in a list. Each is known by its `name`.
        replications: Runs of each scenario. One gives no confidence interval.
        investments: What each variant costs to build. By default, by how much its
            `planning.investment` exceeds the base's.
        discount_rate_pct: The real rate a year. With it, variants are ranked by benefit-cost ratio
            or, if none needs an investment, by net present value.
        years: The years for which the benefits count.
        days: The days of every scenario's runs; by default the base's.
        seed: The seed of the random draws; by default the base's.
        dispatch: Without it every train has the line to itself, which is much faster.
        workers: Processes to use; all cores by default.
        scheduler: The address of a Dask cluster to use instead.

    Returns:
        The tables `ranking`, `differences`, `savings`, `replications` and `changes`.
    """
    sources: list[Any] = []
    for variant in variants:
        sources += variant if isinstance(variant, list | tuple) else [variant]
    faults = [] if sources else [Fault("there is nothing to compare", "Give a variant.")]
    faults += REPLICATIONS.faults(replications) + YEARS.faults(years)
    faults += [] if discount_rate_pct is None else RATE.faults(discount_rate_pct)
    outlays = _given_investments(investments, len(sources), faults)
    if faults:
        raise InputError(faults)
    rate_pct = None if discount_rate_pct is None else float(discount_rate_pct)
    check_workers(workers)
    first, *others = load_all([base, *sources])
    first = load_for(first, days, seed)
    scenarios = [first, *(load_for(one, first.railway.days, first.railway.seed) for one in others)]
    names = list(_distinct(scenario.railway.name for scenario in scenarios))
    given = [read_case(scenario) for scenario in scenarios]
    cases = on_equal_terms(scenarios, given)
    unequal = unequal_terms(names, given, cases)

    seeds = [replication_seed(first.railway.seed, index) for index in range(replications)]
    tasks = [(number, one) for number in range(len(cases)) for one in seeds]
    task = partial(figures_of, cases, [Timer(case.railway) for case in cases], dispatch)
    found = run_all(task, tasks, workers=workers, scheduler=scheduler, label="Comparing")
    runs = pd.DataFrame([one.measures for one in found]).drop(columns=[] if dispatch else DELAYS)
    runs.insert(0, "scenario", [names[number] for number, _ in tasks])
    runs.insert(1, "replication", list(range(1, replications + 1)) * len(cases))
    runs.insert(2, "seed", seeds * len(cases))

    worth = None if rate_pct is None else annuity(rate_pct / 100, years)
    values = _values(runs, names, scenarios, outlays, worth)
    ranking, ranked_by = _ranking(values, unequal["other_demand"])
    summary = {
        "name": names[0],
        "days": first.railway.days,
        "seed": first.railway.seed,
        "replications": replications,
        "confidence_pct": 100 * CONFIDENCE,
        "dispatched": bool(dispatch),
        "variants": len(others),
        "discount_rate_pct": rate_pct,
        "years": years,
        "ranked_by": ranked_by,
        "best": ranking["variant"].iloc[0],
        **unequal,
        "left_out": list(dict.fromkeys(one for case in cases for one in left_out(case.railway))),
        **uneven_week(*(case.railway for case in cases)),
        **_cautions([(names[n], one) for (n, _), one in zip(tasks, found, strict=True)]),
    }
    tables = {"differences": _differences(runs, names), "ranking": ranking, "replications": runs}
    tables["savings"] = _savings(runs, names)
    tables = {name: table.round(DECIMALS) for name, table in tables.items()}
    inputs = {"base": first} | {f"variant {n}": one for n, one in enumerate(scenarios[1:], 1)}
    return Result("compare", summary, tables | changed_network(cases, names), inputs)


def load_all(
    sources: Iterable[ScenarioSource], overrides: Mapping[str, Any] | None = None
) -> list[Scenario]:
    """Load all scenarios, and raise their faults together, those of a shared base once."""
    scenarios, faults = [], list[Fault]()
    for source in sources:
        try:
            scenarios.append(load(source, overrides))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(dict.fromkeys(faults))
    return scenarios


def _given_investments(
    given: Sequence[float] | None, variants: int, faults: list[Fault]
) -> list[float] | None:
    if given is None:
        return None
    values = as_list(given)
    if len(values) != variants:
        cause = f"the number of investments, {len(values)}, is not that of the variants, {variants}"
        faults.append(Fault(cause, "Give one for each variant, in their order."))
    faults += INVESTMENT.faults(*values)
    return None if faults else [float(value) for value in values]


def _distinct(names: Iterable[str]) -> Iterator[str]:
    """Yield the names made unique, as a variant made with `replace` may have its base's name."""
    taken = set()
    for number, name in enumerate(names):
        while name in taken:
            name = f"{name} (variant {number})"
        taken.add(name)
        yield name


def _differences(runs: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Variant less base, paired by replication."""
    base, rows = runs[runs["scenario"] == names[0]], []
    for name in names[1:]:
        variant = runs[runs["scenario"] == name]
        for measure in runs.columns[3:]:
            before, change = base[measure].mean(), difference(variant[measure], base[measure])
            share_pct = 100 * change.mean / before if before else math.nan
            rows.append((name, measure, before, variant[measure].mean(), *change[:3], share_pct))
    columns = "variant measure base_mean variant_mean difference ci_low ci_high difference_pct"
    return pd.DataFrame(rows, columns=columns.split())


def _savings(runs: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    base, *variants = (runs[runs["scenario"] == name] for name in names)
    rows = [
        (name, *row)
        for name, variant in zip(names[1:], variants, strict=True)
        for row in savings(base, variant)
    ]
    return pd.DataFrame(rows, columns=["variant", *SAVING_COLUMNS])


def _values(
    runs: pd.DataFrame,
    names: list[str],
    scenarios: list[Scenario],
    outlays: list[float] | None,
    worth: float | None,
) -> pd.DataFrame:
    """Return each variant's saving, outlay and present value.

    `worth` is the present value of 1 a year, or None without a discount rate.
    """
    base, given = runs[runs["scenario"] == names[0]], scenarios[0].document.settings
    rows = []
    for number, (name, scenario) in enumerate(zip(names[1:], scenarios[1:], strict=True)):
        variant, own = runs[runs["scenario"] == name], scenario.document.settings
        more = {key: own[f"planning.{key}"] - given[f"planning.{key}"] for key in OUTLAYS}
        investment = outlays[number] if outlays else more["investment"]
        saving = difference(base["cost_per_day"], variant["cost_per_day"])
        saved = base["cost_per_day"].to_numpy() - variant["cost_per_day"].to_numpy()
        yearly = saved * given["planning.days_per_year"] - more["upkeep_per_year"]
        benefit = estimate(yearly * (math.nan if worth is None else worth))
        ratio = [value / investment if investment > 0 else math.nan for value in benefit[:3]]
        won_t = difference(base["road_t_per_day"], variant["road_t_per_day"])
        values = (investment, benefit.mean, benefit.mean - investment, *ratio)
        upkeep, days = more["upkeep_per_year"], given["planning.days_per_year"]
        net = saving.mean - upkeep / days if days else math.nan
        rows.append((name, *saving[:3], *won_t[:3], *values, upkeep, net))
    return pd.DataFrame(rows, columns=RANKING)


def _ranking(table: pd.DataFrame, other_demand: list[str]) -> tuple[pd.DataFrame, str]:
    """The variants in rank, and the column that decides it.

    To carry less is no benefit, so a variant with other freight is not valued, and comes last.
    """
    table, apart = table.copy(), table["variant"].isin(other_demand)
    table.loc[apart, NOT_FOR_OTHER_DEMAND] = math.nan
    measures = ["benefit_cost_ratio", "net_present_value"]
    measures += ["net_saving_per_day"] * bool(table["upkeep_per_year"].any())
    by = next((name for name in measures if table[name].notna().any()), "saving_per_day")
    order = pd.DataFrame({"valued": ~apart, "measure": table[by].mask(apart)})
    if by == "benefit_cost_ratio":  # what costs nothing has a ratio of 1 if it gains, else is last
        free = table["net_present_value"].map(lambda value: 1.0 if value > 0 else -math.inf)
        order = order.assign(measure=table[by].fillna(free), value=table["net_present_value"])
    table = table.loc[order.sort_values(list(order), ascending=False, kind="stable").index]
    table.insert(0, "rank", range(1, len(table) + 1))
    return table, by


def _cautions(found: list[tuple[str, Figures]]) -> dict[str, list[str]]:
    """The scenarios whose figures must be read with care."""
    return {
        "humps_overloaded": list(dict.fromkeys(n for n, one in found if one.overloaded_yards)),
        "routes_unsettled": list(dict.fromkeys(n for n, one in found if not one.routes_settled)),
    }
