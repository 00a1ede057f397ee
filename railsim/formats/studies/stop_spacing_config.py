"""The config of the stop-spacing study."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from railsim.formats.config.document import Document, Source, conclude, gather
from railsim.formats.scenario import stock
from railsim.formats.scenario.formations import TRAIN_FILE_TYPES
from railsim.formats.schema.columns import Column, Schema
from railsim.formats.studies import driving
from railsim.kinematics.bands import Bands
from railsim.model.errors import Fault, InputError
from railsim.model.path import Floats
from railsim.model.stock import TrainType
from railsim.model.units import KMH

PAPER_FORMATIONS = ("SS1 + 60 C70", "SS4 + 60 C70")
PAPER_SPACINGS_KM = (5.0, 100.0, 5.0)  # first, last, step: equation 1
SPEED_STEP_KMH = 10.0
FORMATION_BRAKING_MS2 = 0.2  # assumed
MOST_RUNS = 10_000_000


def _list(name: str, meaning: str, least: float, most: float, default: object = None) -> Column:
    return Column(name, "number", meaning, default, at_least=least, at_most=most, many=True)


SCHEMA = stock.SCHEMA + Schema(
    settings=(
        Column("name", "text", "The study's title.", "Stop spacing"),
        Column(
            "formations",
            "text",
            "Formations, train types or railtoolkit files. Blank: all train types, or without "
            "any the paper's two trains.",
            None,
            many=True,
            file_types=TRAIN_FILE_TYPES,
        ),
        _list("spacings_km", "Distances between stops. Blank: 5, 10, ... 100.", 0.01, 5000),
        _list("spacing_range_km", "Or the first, the last and the step.", 1e-6, 5000),
        _list("target_speeds_kmh", "Blank: 10, 20, ... up to each train's top speed.", 1, 1000),
        _list("target_speed_range_kmh", "Or the first, the last and the step.", 1e-6, 1000),
        _list("grade_permille", "The line's even grade; one or several.", -500, 500, (0.0,)),
        _list("load_factor", "One or several. Blank: a train type's own, else 1.", 0.001, 2),
        Column(
            "braking_ms2",
            "number",
            f"Blank: that of a train type or file, and {FORMATION_BRAKING_MS2} for a formation.",
            None,
            at_least=0.01,
            at_most=10,
        ),
        Column(
            "climb_pct",
            "number",
            "The cost climbs where it is so much above that at the longest spacing.",
            25.0,
            above=0,
            at_most=1000,
        ),
        Column("driver", "text", "Who drives.", "paper", choices=driving.DRIVERS),
        *driving.SETTINGS,
    )
)


@dataclass(frozen=True, eq=False)
class SpacingCase:
    """One train on one grade, to be run at all spacings."""

    train: TrainType
    load_factor: float
    grade_permille: float
    targets_kmh: Floats


@dataclass(frozen=True, eq=False)
class Study:
    document: Document
    cases: list[SpacingCase]
    spacings_km: Floats  # rising
    bands: Bands | None


def read_study(source: Source) -> Study:
    """Read a stop-spacing config, and raise InputError with all its faults."""
    document, faults = gather(source, SCHEMA)
    bands = driving.build_bands(document, faults)
    spacings_km = _values(document, "spacings_km", "spacing_range_km", faults)
    if spacings_km is None:
        spacings_km = _steps(*PAPER_SPACINGS_KM)
    targets_kmh = _values(document, "target_speeds_kmh", "target_speed_range_kmh", faults)
    cases = [
        SpacingCase(train, load, grade, _up_to_top(train) if targets_kmh is None else targets_kmh)
        for train, load in _trains(document, faults)
        for grade in dict.fromkeys(document.settings["grade_permille"] or (0.0,))
    ]
    runs = len(spacings_km) * sum(len(case.targets_kmh) for case in cases)
    if runs > MOST_RUNS:
        cause = f"the study has {runs:,} runs, over the limit of {MOST_RUNS:,}"
        faults.append(Fault(cause, "Take wider steps, or split it.", document.file))
    conclude(faults, [*document.warnings, *stock.assumptions(document)])
    return Study(document, cases, spacings_km, bands)


def _steps(first: float, last: float, step: float) -> Floats:
    count = math.floor((last - first) / step + 1e-9) + 1
    return np.linspace(first, first + (count - 1) * step, count, dtype=np.float64).round(9)


def _up_to_top(train: TrainType) -> Floats:
    top_kmh = round(train.top_speed_ms / KMH, 6)
    return np.union1d(_steps(SPEED_STEP_KMH, top_kmh, SPEED_STEP_KMH), [top_kmh])


def _values(document: Document, listed: str, ranged: str, faults: list[Fault]) -> Floats | None:
    """The distinct values of a list or a range, rising; None if neither can be used."""
    values, bounds = document.settings[listed], document.settings[ranged]
    if not bounds:
        return np.unique(np.array(values, dtype=float)) if values else None
    least = next(column.at_least for column in SCHEMA.settings if column.name == listed)
    if values:
        cause = f"is given as well as {listed}"
    elif len(bounds) != 3 or not least <= bounds[0] <= bounds[1]:
        cause = f"is not three numbers with {least:g} <= first <= last"
    elif (bounds[1] - bounds[0]) / bounds[2] > MOST_RUNS:
        cause = f"has more than the limit of {MOST_RUNS:,} values"
    else:
        return _steps(*bounds)
    faults.append(document.fault(ranged, cause, f"Write [first, last, step], or use {listed}."))
    return None


def _trains(document: Document, faults: list[Fault]) -> list[tuple[TrainType, float]]:
    """Each formation at each load factor."""
    settings, fleet = document.settings, driving.Fleet(document, faults)
    names = dict.fromkeys(settings["formations"] or fleet.types or PAPER_FORMATIONS)
    trains: dict[tuple[str, float], TrainType] = {}
    for name, load in product(names, dict.fromkeys(settings["load_factor"] or [None])):
        try:
            train = driving.with_settings(fleet.train(name, load, FORMATION_BRAKING_MS2), settings)
        except InputError as error:
            faults += [
                fault if fault.file else document.fault("formations", fault.cause, fault.remedy)
                for fault in error.faults
            ]
            continue
        key = train.name, load or max(group.load_factor for group in train.formation)
        if train.payload_kg <= 0:
            cause = f"{train.name!r} carries no load, so it has no cost per tonne"
            faults.append(document.fault("formations", cause, "Give its wagons a payload."))
        elif key in trains:
            cause = f"two trains are called {train.name!r}"
            faults.append(document.fault("formations", cause, "Name them in train_types."))
        trains[key] = train
    return [(train, load) for (_, load), train in trains.items()]
