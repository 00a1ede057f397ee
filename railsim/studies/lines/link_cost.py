"""The cost of working single-track links, by the World Bank's model (1970)."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from railsim.analytic.discounting import present_worth
from railsim.analytic.link_cost.accounts import accounts
from railsim.analytic.link_cost.doubts import doubt
from railsim.analytic.link_cost.inputs import Link
from railsim.analytic.link_cost.makeup import Train
from railsim.analytic.link_cost.performance import Operation, Performance, perform
from railsim.formats.config.document import Source
from railsim.formats.studies.link_cost_config import WAYS, LinkCostCase, Study, read_study
from railsim.model.errors import InputWarning
from railsim.model.units import DAY, HOUR, KM, KMH, KN, TONNE
from railsim.studies.result import Result

DIGITS = 9  # significant; what lies beyond differs between processors
COLUMNS = {
    "links": """direction status cars_per_train trains_per_day speed_kmh net_effort_kn
        car_resistance_kn min_running_time_h saturation_pct occupation_pct meets meet_delay_h
        running_time_h locomotive_block_time_h locomotives_needed cars_needed train_km car_km
        locomotive_km gross_t net_t cost cost_per_tkm warning""",
    "commodities": """direction commodity net_t cars_per_day cars_per_train load_factor
        cars_needed use_factor handling_time_h yard_time_h block_time_h wait_time_h travel_time_h
        time_variability_h loss_probability depreciation cost cost_per_tkm""",
    "costs": "direction item cost share_pct",
    "accounts": "account item value per_t share_pct present_worth accumulated_worth",
}
TEXT_COLUMNS = ("direction", "status", "commodity", "item", "account", "warning")

Rows = Iterator[dict[str, Any]]


def link_cost(
    config: Source,
    *,
    as_published: bool = False,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Result:
    """Compute the trains, times, fleets and costs of single-track links, year by year.

    Args:
        config: A folder, a YAML file, an example's name or a dict.
        as_published: Put tonnes unconverted into the short-ton formulas, as the paper's
            print-out does. That overloads trains by about a tenth.
        sweep: Values for columns of `links`, such as `{"sidings": [5, 10, 20]}`. Each link is
            costed at each combination.
        overrides: Changes to the config, as `load` takes them: `{"links.sidings": 12}`.

    Returns:
        The tables `links`, `commodities`, `costs` and `accounts`. The summary's `outbound` and
        `inbound` are those of the first case in its first year. A case whose trains no railway
        would run has a text in the column `warning`, and the first is issued as `InputWarning`.
    """
    study = read_study(config, sweep or {}, overrides)
    settings = study.document.settings
    swept = list(study.cases[0].swept)
    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in COLUMNS}
    for case in study.cases:
        done = perform(case.link, study.prices, as_published=as_published)
        key = {"link": case.name, **case.swept, "year": case.year}
        warning = doubt(case.link, study.prices, done, as_published=as_published)
        for name, found in _case_rows(study, case, done, warning).items():
            rows[name] += (key | _rounded(row) for row in found)
    _accumulate(rows["accounts"], ["link", *swept], settings["first_year"])
    tables = {name: _table(rows[name], swept, columns.split()) for name, columns in COLUMNS.items()}
    doubted = tables["links"].iloc[::2].dropna(subset="warning")
    if len(doubted):
        first = doubted.iloc[0]
        more = f" {len(doubted) - 1:,} more cases have a warning." if len(doubted) > 1 else ""
        warnings.warn(
            f"link {first['link']!r}: {first['warning']}{more}", InputWarning, stacklevel=2
        )
    statuses = tables["links"]["status"].iloc[::2]
    summary = {
        **{key: settings[key] for key in ("name", "currency", "first_year", "years")},
        "discount_pct": settings["discount_pct"],
        "block_time_factor": settings["block_time_factor"],
        "as_published": as_published,
        "swept": swept,
        "cases": len(statuses),
        "cases_over_capacity": int((statuses == "over_capacity").sum()),
        "cases_saturated": int((statuses == "saturated").sum()),
        "cases_too_weak": int((statuses == "too_weak").sum()),
        "cases_with_warning": len(doubted),
        **{way: tables["links"].iloc[at].to_dict() for at, way in enumerate(WAYS)},
        "present_worth": _first_worth(tables["accounts"], study.cases[0], settings["years"]),
    }
    return Result("link-cost", summary, tables, study.document)


def _table(rows: list[dict[str, Any]], swept: list[str], columns: list[str]) -> pd.DataFrame:
    """Return the rows as a table whose columns of figures are numeric even when empty."""
    table = pd.DataFrame(rows, columns=["link", *swept, "year", *columns])
    return table.astype({column: float for column in columns if column not in TEXT_COLUMNS})


def _rounded(row: dict[str, Any]) -> dict[str, Any]:
    return {k: float(f"{v:.{DIGITS}g}") if isinstance(v, float) else v for k, v in row.items()}


def _case_rows(
    study: Study, case: LinkCostCase, done: Performance, warning: str
) -> dict[str, Rows]:
    return {
        "links": _link_rows(case.link, done, warning),
        "commodities": _commodity_rows(case.link, done),
        "costs": _cost_rows(done),
        "accounts": _account_rows(study, case, done),
    }


def _link_rows(link: Link, done: Performance, warning: str) -> Rows:
    for at, way in enumerate(WAYS):
        row: dict[str, Any] = {"direction": way, "status": done.status, "warning": warning or None}
        if done.trains:
            row |= _train_cells(done.trains[at])
            row["saturation_pct"] = 100 * (done.saturation or 0.0)
            row["occupation_pct"] = 100 * (done.occupation or 0.0)
        if done.operations:
            row |= _operation_cells(link, done.operations[at])
        yield row


def _train_cells(train: Train) -> dict[str, float]:
    if not train.trains_day:
        return {"cars_per_train": 0.0, "trains_per_day": 0.0}
    return {
        "cars_per_train": sum(train.cars),
        "trains_per_day": train.trains_day,
        "speed_kmh": train.speed_ms / KMH,
        "net_effort_kn": train.net_effort_n / KN,
        "car_resistance_kn": train.car_resistance_n / KN,
        "min_running_time_h": train.running_s / HOUR,
    }


def _operation_cells(link: Link, operation: Operation) -> dict[str, float | None]:
    work, fleet = operation.work, operation.fleet
    net_t = sum(measures.season_kg for measures in operation.measures) / TONNE
    times = {
        "meets": operation.meets,
        "meet_delay_h": operation.meet_s / HOUR,
        "running_time_h": operation.travel_s / HOUR,
        "locomotive_block_time_h": fleet.locomotive_block_s / HOUR,
    }
    return {
        **(times if work.train_m else {}),
        "locomotives_needed": fleet.locomotives,
        "cars_needed": sum(fleet.cars),
        "train_km": work.train_m / KM,
        "car_km": work.car_m / KM,
        "locomotive_km": work.locomotive_m / KM,
        "gross_t": work.gross_kg / TONNE,
        "net_t": net_t,
        "cost": operation.costs.total,
        "cost_per_tkm": operation.costs.total / (net_t * link.length_m / KM) if net_t else None,
    }


def _commodity_rows(link: Link, done: Performance) -> Rows:
    for way, train, operation in zip(WAYS, done.trains, done.operations, strict=False):
        fleet = operation.fleet
        for at, (commodity, found) in enumerate(
            zip(link.commodities, operation.measures, strict=True)
        ):
            if not train.cars_day[at]:
                continue
            load_factor = train.load_kg[at] / commodity.payload_kg
            loaded_cars = train.cars_day[at] * load_factor * fleet.car_block_s[at] / DAY
            unit_cost = found.unit_cost_kg_m
            yield {
                "direction": way,
                "commodity": commodity.name,
                "net_t": found.season_kg / TONNE,
                "cars_per_day": train.cars_day[at],
                "cars_per_train": train.cars[at],
                "load_factor": load_factor,
                "cars_needed": fleet.cars[at],
                "use_factor": loaded_cars / max(fleet.cars[at], 1),
                "handling_time_h": fleet.handling_s[at] / HOUR,
                "yard_time_h": commodity.yard_s / HOUR,
                "block_time_h": fleet.car_block_s[at] / HOUR,
                "wait_time_h": found.wait_s / HOUR,
                "travel_time_h": found.travel_s / HOUR,
                "time_variability_h": found.variability_s / HOUR,
                "loss_probability": commodity.loss_probability,
                "depreciation": operation.costs.car_depreciation[at],
                "cost": found.cost,
                "cost_per_tkm": None if unit_cost is None else unit_cost * TONNE * KM,
            }


def _share_pct(amount: float, total: float) -> float | None:
    return 100 * amount / total if total else None


def _cost_rows(done: Performance) -> Rows:
    for way, operation in zip(WAYS, done.operations, strict=False):
        total = operation.costs.total
        for item, cost in operation.costs.items().items():
            yield {
                "direction": way,
                "item": item,
                "cost": cost,
                "share_pct": _share_pct(cost, total),
            }


def _account_rows(study: Study, case: LinkCostCase, done: Performance) -> Rows:
    """Appendix C for one year. Each account's items are followed by its total."""
    if not done.operations:
        return
    settings = study.document.settings
    found = accounts(case.link, done.operations, study.taxes, study.foreign_exchange)
    net_t = sum(m.season_kg for each in done.operations for m in each.measures) / TONNE
    worth = present_worth(1.0, settings["discount_pct"] / 100, case.year - settings["first_year"])
    for account, items in found.items():
        total = sum(items.values())
        for item, value in (*items.items(), ("total", total)):
            yield {
                "account": account,
                "item": item,
                "value": value,
                "per_t": value / net_t,
                "share_pct": _share_pct(value, total),
                "present_worth": value * worth,
            }


def _accumulate(rows: list[dict[str, Any]], case_columns: list[str], first_year: int) -> None:
    """Add `accumulated_worth`, which ends with the first year that a link cannot work."""
    sums: dict[tuple[Any, ...], tuple[int, float]] = {}
    for row in rows:
        key = tuple(row[column] for column in (*case_columns, "account", "item"))
        year, worth = sums.get(key, (first_year, 0.0))
        if year == row["year"]:
            sums[key] = year + 1, worth + row["present_worth"]
            row |= _rounded({"accumulated_worth": sums[key][1]})


def _first_worth(table: pd.DataFrame, first: LinkCostCase, years: int) -> dict[str, float] | None:
    """Each account's present worth over all years, for the first case."""
    wanted = {"link": first.name, **first.swept, "year": first.year + years - 1, "item": "total"}
    for column, value in wanted.items():
        table = table[table[column] == value]
    worth = table.set_index("account")["accumulated_worth"].dropna()
    return dict(worth) or None
