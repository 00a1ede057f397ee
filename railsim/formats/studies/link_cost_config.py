"""A link-cost config, checked and turned into the inputs of the World Bank's model."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from railsim.analytic.discounting import capital_recovery
from railsim.analytic.link_cost.inputs import Commodity, Direction, Link, Locomotive, Prices, Rates
from railsim.analytic.link_cost.meets import SWITCHING_S
from railsim.formats.config.document import Document, Source, conclude, gather
from railsim.formats.schema.cells import BadCell, parse_cell
from railsim.formats.schema.headers import Vocabulary
from railsim.formats.schema.rows import Row
from railsim.formats.studies.link_cost_tables import LINKS, MOST_YEARS, SCHEMA
from railsim.model.errors import Fault, did_you_mean
from railsim.model.units import HORSEPOWER, HOUR, KM, KMH, TONNE

LITRE = 0.001
PER_CENT = 0.01
MOST_CASES = 100_000  # links, times the points of a sweep, times years
WAYS = ("outbound", "inbound")


@dataclass(frozen=True)
class LinkCostCase:
    """A link at one point of the sweep, in one year."""

    name: str
    swept: dict[str, Any]
    year: int
    link: Link


@dataclass(frozen=True)
class Study:
    document: Document
    cases: list[LinkCostCase]
    prices: Prices
    taxes: Rates
    foreign_exchange: Rates


def read_study(
    source: Source, sweep: Mapping[str, Iterable[Any]], overrides: Mapping[str, Any] | None = None
) -> Study:
    """Read a link-cost config, and raise InputError with all its faults.

    `sweep` gives values for columns of `links`: each link is costed at each combination.
    """
    document, faults = gather(source, SCHEMA, overrides)
    axes = _axes(sweep, document, faults)
    faults += _document_faults(document)
    links, settings = document.rows("links"), document.settings
    size = len(links) * math.prod(map(len, axes.values())) * _years(document)
    if size > MOST_CASES:
        cause = f"links, sweep and years make {size:,} cases, and the limit is {MOST_CASES:,}"
        conclude([*faults, Fault(cause, "Split the study.", document.file)], document.warnings)
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    rows = [(row.changed(point, Row({}, "sweep")), point) for row in links for point in points]
    faults += [fault for row, _ in rows for fault in _link_faults(row)]
    conclude(faults, document.warnings)
    builder = _Builder(document)
    years = range(settings["first_year"], settings["first_year"] + settings["years"])
    cases = [
        LinkCostCase(row["link"], point, year, builder.link(row, year))
        for row, point in rows
        for year in years
    ]
    conclude(_idle_faults(cases, document), ())
    rates = _rates(settings, "taxes."), _rates(settings, "foreign_exchange.")
    return Study(document, cases, _prices(settings), *rates)


def _years(document: Document) -> int:
    years = document.settings["years"]
    return years if isinstance(years, int) else 1


def _axes(
    sweep: Mapping[str, Iterable[Any]], document: Document, faults: list[Fault]
) -> dict[str, list[Any]]:
    """The values of a sweep, read as the cells of their columns are."""
    vocabulary = Vocabulary(LINKS.columns[1:])
    axes: dict[str, list[Any]] = {}
    names = [column.name for column in vocabulary.columns]
    locomotives = [row["locomotive"] for row in document.tables["locomotives"]]
    for key, values in sweep.items():
        match = vocabulary.match(key)
        single = isinstance(values, str) or not isinstance(values, Iterable)
        cells = [values] if single else list(values)
        if match is None:
            remedy = did_you_mean(str(key), names, f"Choose from {', '.join(names)}.")
            faults.append(Fault(f"{key!r} is no column of links", remedy, "sweep"))
        elif not cells or match.column.name in axes:
            faults.append(Fault("needs one list of values", "Give it once.", "sweep", column=key))
        else:
            axes[match.column.name] = parsed = []
            for cell in cells:
                try:
                    value = parse_cell(cell, match.column, match.factor, ".")
                except BadCell as bad:
                    faults.append(Fault(bad.cause, bad.remedy, "sweep", column=key))
                    continue
                if match.column.refers_to and value not in locomotives:
                    remedy = "Add it to the table locomotives."
                    faults.append(Fault(f"unknown locomotive {value!r}", remedy, "sweep"))
                elif value not in parsed:
                    parsed.append(value)
    return axes


def _document_faults(document: Document) -> list[Fault]:
    settings, faults = document.settings, []
    for row in (*document.rows("locomotives"), *document.rows("commodities")):
        if row["capital_recovery"] is None and row["life_years"] is None:
            faults.append(
                row.fault("capital_recovery", "a value is missing", "Or give life_years.")
            )
    first_year, dated = settings["first_year"], set()
    for row in document.rows("volumes"):
        for way in WAYS:
            if None not in (row[f"daily_{way}_t"], row[f"daily_{way}_cars"]):
                cause = "the volume is given in tonnes too"
                faults.append(row.fault(f"daily_{way}_cars", cause, "Give one of the two."))
        key = row["link"], row["commodity"], first_year if row["year"] is None else row["year"]
        if key in dated:
            cause = "this year's volume is given twice: a row without a year is the first year's"
            faults.append(row.fault("year", cause, "Remove one of them."))
        dated.add(key)
        if isinstance(first_year, int) and abs(key[2] - first_year) > MOST_YEARS:
            cause = f"this is far from first_year, {first_year}"
            faults.append(row.fault("year", cause, "Set first_year to the first year costed."))
    days = settings["season_days"], settings["year_days"]
    if all(isinstance(each, float | int) for each in days) and days[0] > days[1]:
        cause = "the season is longer than year_days"
        faults.append(document.fault("season_days", cause, "Set it to the days of traffic."))
    return faults


def _grades_pct(row: Row, way: str) -> list[float]:
    """Return a direction's ruling and average grade. By default, inbound is always a climb."""
    columns = ("ruling_grade_pct", "average_grade_pct")
    if way == "outbound":
        return [row[column] for column in columns]
    return [abs(row[c]) if row[f"inbound_{c}"] is None else row[f"inbound_{c}"] for c in columns]


def _link_faults(row: Row) -> list[Fault]:
    faults = []
    if row["min_speed_kmh"] > row["max_speed_kmh"]:
        faults.append(row.fault("min_speed_kmh", "this is above the speed limit", "Lower it."))
    for way in WAYS:
        ruling, average = _grades_pct(row, way)
        if average > ruling:
            own = way == "inbound" and row["inbound_average_grade_pct"] is not None
            cause = f"the average grade, {average:g} %, is above the ruling grade, {ruling:g} %"
            column = "inbound_average_grade_pct" if own else "average_grade_pct"
            faults.append(row.fault(column, cause, "The ruling grade is the steepest."))
    out, back = (_grades_pct(row, way)[1] for way in WAYS)
    if out + back < 0:
        cause = f"with {out:g} % outbound and {back:g} % inbound, a round trip would end lower"
        remedy = "Let one direction climb at least what the other falls."
        faults.append(row.fault("inbound_average_grade_pct", cause, remedy))
    return faults


def _idle_faults(cases: Sequence[LinkCostCase], document: Document) -> list[Fault]:
    idle: dict[str, int] = {}
    for case in cases:
        if not any(any(direction.daily_kg) for direction in case.link.directions):
            idle.setdefault(case.name, case.year)
    remedy = "Give its volumes, and check first_year against their years."
    return [
        document.fault("volumes", f"the link {name!r} has no traffic in year {year}", remedy)
        for name, year in idle.items()
    ]


class _Builder:
    def __init__(self, document: Document) -> None:
        settings = document.settings
        self._growth = 1 + settings["growth_pct"] * PER_CENT
        interest = settings["discount_pct"] * PER_CENT
        self._locomotives = {
            row["locomotive"]: _locomotive(row, interest) for row in document.rows("locomotives")
        }
        self._commodities = tuple(_commodity(row, interest) for row in document.rows("commodities"))
        self._volumes: dict[tuple[str, str], dict[int, Row]] = {}
        for row in document.rows("volumes"):
            year = settings["first_year"] if row["year"] is None else row["year"]
            self._volumes.setdefault((row["link"], row["commodity"]), {})[year] = row

    def link(self, row: Row, year: int) -> Link:
        used = tuple(c for c in self._commodities if (row["link"], c.name) in self._volumes)
        outbound, inbound = (self._direction(row, way, used, year) for way in WAYS)
        hours = row["switching_time_h"]
        return Link(
            length_m=row["length_km"] * KM,
            max_speed_ms=row["max_speed_kmh"] * KMH,
            min_speed_ms=row["min_speed_kmh"] * KMH,
            sidings=row["sidings"],
            signal_category=row["signal_category"],
            switching_s=SWITCHING_S[row["switch_category"]] if hours is None else hours * HOUR,
            locomotive=self._locomotives[row["locomotive"]],
            locomotives=row["locomotives"],
            commodities=used,
            directions=(outbound, inbound),
            max_cars=row["max_cars"] or math.inf,
            cars_return=row["cars_return"],
            min_trains_day=row["min_trains_per_day"],
        )

    def _direction(self, row: Row, way: str, used: Sequence[Commodity], year: int) -> Direction:
        ruling, average = _grades_pct(row, way)
        daily_kg = (self._daily_kg(row["link"], each, way, year) for each in used)
        scaled = tuple(kg * row["traffic_factor"] for kg in daily_kg)
        return Direction(ruling * PER_CENT, average * PER_CENT, scaled)

    def _daily_kg(self, link: str, commodity: Commodity, way: str, year: int) -> float:
        """The latest volume given for this year or before, grown since."""
        volumes = self._volumes[link, commodity.name]
        since = max((given for given in volumes if given <= year), default=None)
        if since is None:
            return 0.0
        tonnes, cars = volumes[since][f"daily_{way}_t"], volumes[since][f"daily_{way}_cars"]
        kg = (tonnes or 0.0) * TONNE + (cars or 0.0) * commodity.payload_kg * commodity.load_factor
        return float(kg * self._growth ** (year - since))


def _capital(row: Row, interest: float) -> dict[str, float]:
    return {
        "price": row["price"],
        "capital_recovery": row["capital_recovery"]
        or capital_recovery(interest, row["life_years"]),
        "reserve": row["reserve"],
        "yard_s": row["yard_time_h"] * HOUR,
    }


def _locomotive(row: Row, interest: float) -> Locomotive:
    return Locomotive(
        row["locomotive"],
        row["power_hp"] * HORSEPOWER,
        row["mass_t"] * TONNE,
        row["frontal_area_m2"],
        row["axles"],
        row["hp_hour_fuel_l"] * LITRE / (HORSEPOWER * HOUR),
        utilisation=row["utilisation"],
        **_capital(row, interest),
    )


def _commodity(row: Row, interest: float) -> Commodity:
    return Commodity(
        row["commodity"],
        row["tare_t"] * TONNE,
        row["payload_t"] * TONNE,
        row["load_factor"],
        handling_s=row["handling_time_h"] * HOUR,
        loss_probability=row["loss_probability"],
        charge_kg_m=row["charge_per_tkm"] / (TONNE * KM),
        wait_cost_kg_s=row["hourly_wait_cost_per_t"] / (TONNE * HOUR),
        travel_cost_kg_s=row["hourly_travel_cost_per_t"] / (TONNE * HOUR),
        variability_cost_kg_s=row["hourly_variability_cost_per_t"] / (TONNE * HOUR),
        loss_cost_kg=row["loss_cost_per_t"] / TONNE,
        **_capital(row, interest),
    )


def _prices(settings: Mapping[str, Any]) -> Prices:
    return Prices(
        car_year=settings["costs.car_per_year"],
        locomotive_year=settings["costs.locomotive_per_year"],
        way_m_year=settings["costs.yearly_way_per_km"] / KM,
        car_m=settings["costs.car_per_km"] / KM,
        locomotive_m=settings["costs.locomotive_per_km"] / KM,
        way_kg_m=settings["costs.way_per_tkm"] / (TONNE * KM),
        crew_m=settings["costs.crew_per_km"] / KM,
        fuel_m3=settings["costs.fuel_per_l"] / LITRE,
        oil_m3=settings["costs.oil_per_l"] / LITRE,
        traffic_ratio=settings["costs.traffic_ratio"],
        overhead_ratio=settings["costs.overhead_ratio"],
        fuel_to_oil=settings["costs.fuel_to_oil"],
        season_days=settings["season_days"],
        year_days=settings["year_days"],
        block_time_factor=settings["block_time_factor"],
    )


def _rates(settings: Mapping[str, Any], prefix: str) -> Rates:
    return Rates(
        **{
            key.removeprefix(prefix).removesuffix("_pct"): value * PER_CENT
            for key, value in settings.items()
            if key.startswith(prefix)
        }
    )
