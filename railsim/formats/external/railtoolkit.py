"""Trains and vehicles in railtoolkit's rolling-stock schema, 2022.05 and 2024.07."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from railsim.formats.external.railtoolkit_brakes import Brakes
from railsim.formats.external.railtoolkit_entries import Named, Version, pick
from railsim.formats.external.railtoolkit_vehicles import Simplified, VehicleEntry
from railsim.formats.external.validation import Entry, ForeignFile, Number
from railsim.formats.files.yaml_files import read_yaml
from railsim.kinematics.forces import inertia_kg
from railsim.model.errors import Fault, InputError, did_you_mean
from railsim.model.stock import Group, TrainType
from railsim.model.units import KN, TONNE

FREIGHT_BRAKING_MS2 = 0.225
PASSENGER_BRAKING_MS2 = 0.375
_BRAKING_SPEEDS = 400
_REMEDY = "See railtoolkit's rolling-stock schema."
_POWERED = ("traction unit", "multiple unit", "traction_unit", "multiple_unit")

# The last three are the names in drafts of 2024.07.
_Level = Literal[
    "simplified", "detailed", "simplified_characteristics", "effort_tables", "physical_model"
]


class _Listed(Named):
    vehicle_type: object = None


class _RollingStock(Entry):
    schema_version: Version
    model_fidelity: _Level | None = None
    trains: tuple[Named, ...] = ()
    vehicles: tuple[_Listed, ...] = ()


class _Train(Named):
    model_fidelity: _Level | None = None
    simplified_characteristics: object = None
    formation: tuple[str, ...] = ()
    loading_factor: tuple[Annotated[Number, Field(ge=0, le=1)], ...] = (1.0,)


class Part(NamedTuple):
    """Vehicles of one kind in a train, with what is known of their brakes."""

    group: Group
    usual_braking_ms2: float  # of a train with them, if none of its vehicles says more
    deceleration_ms2: float | None = None
    brakes: Brakes | None = None  # if they are given as forces


def read_train(
    path: str | os.PathLike[str], *, train_id: str | None = None, load_factor: float = 1.0
) -> TrainType:
    """The file's train, or its powered vehicle. `train_id` picks one of several."""
    name, parts = StockFile(Path(path)).read(train_id, load_factor, alone=True)
    return couple(name, parts)


def couple(name: str, parts: Sequence[Part]) -> TrainType:
    """The train of these parts."""
    train = TrainType(name, tuple(part.group for part in parts))
    if not train.locomotives:
        remedy = "Add a traction unit or a multiple unit, as in `engine.yaml + 10 wagon.yaml`."
        raise InputError(Fault(f"nothing pulls {name!r}", remedy))
    if train.top_speed_ms == math.inf:
        raise InputError(Fault(f"no vehicle of {name!r} has a `speed_limit`", "Give one, in km/h."))
    return TrainType(name, train.formation, braking_ms2=_braking_ms2(train, parts))


def _braking_ms2(train: TrainType, parts: Sequence[Part]) -> float:
    """Return the train's braking rate: the weakest that is given, or that its brake forces give.

    Without either, it is the usual rate for its kind of train.

    Forces give the constant rate that stops the train from its top speed in the same distance.
    """
    given = min((p.deceleration_ms2 for p in parts if p.deceleration_ms2), default=None)
    if not any(part.brakes for part in parts):
        return given or max(part.usual_braking_ms2 for part in parts)
    speeds_ms = (np.arange(_BRAKING_SPEEDS) + 0.5) * train.top_speed_ms / _BRAKING_SPEEDS
    total_n = np.zeros(_BRAKING_SPEEDS)
    for part in parts:
        if part.brakes:
            total_n += part.group.count * part.brakes.force_n(speeds_ms)
        else:
            total_n += (given or 0.0) * part.group.mass_kg * part.group.vehicle.rotating_mass
    if not total_n.all():
        remedy = "Give a friction brake, or a `deceleration`."
        raise InputError(Fault(f"at some speeds {train.name!r} has no brake force", remedy))
    rate_ms2 = speeds_ms.sum() / (speeds_ms * inertia_kg(train) / total_n).sum()
    return min(float(rate_ms2), given or math.inf)


class StockFile:
    """A rolling-stock file. Only what is used of it is checked."""

    def __init__(self, path: Path, content: bytes | None = None) -> None:
        self._file = ForeignFile(path, read_yaml(path, content=content))
        self._stock = self._file.validate(_RollingStock, _REMEDY)

    def read(
        self, wanted: str | None, load_factor: float, *, alone: bool
    ) -> tuple[str, list[Part]]:
        """The id and the parts of a train or a vehicle. One that runs `alone` must be powered."""
        trains, vehicles = self._stock.trains, self._stock.vehicles
        if not trains and not vehicles:
            raise InputError(self._file.fault((), "holds neither trains nor vehicles", _REMEDY))
        only_a_vehicle = wanted in {v.id for v in vehicles} - {train.id for train in trains}
        if trains and not only_a_vehicle:
            at = pick(trains, wanted, "train", self._file)
            return trains[at].id, self._train(at, load_factor)
        powered = [v for v in vehicles if v.vehicle_type in _POWERED]
        choice = powered if alone and powered and wanted is None else vehicles
        name = choice[pick(choice, wanted, "vehicle", self._file)].id
        return name, self._parts([(name, load_factor)])

    def _train(self, at: int, load_factor: float) -> list[Part]:
        here = "trains", at
        train = self._file.validate(_Train, _REMEDY, here)
        level = train.model_fidelity or self._stock.model_fidelity or "detailed"
        simplified = level.startswith("simplified")
        if train.simplified_characteristics is not None and (simplified or not train.formation):
            return [self._simplified(train.id, at)]
        if simplified and train.formation:
            self._file.warn(here, "has no simplified_characteristics, so its formation is used")
        known = [vehicle.id for vehicle in self._stock.vehicles]
        found = [
            ("formation", f"there is no vehicle {name!r}", did_you_mean(name, known, "Add it."))
            for name in dict.fromkeys(train.formation)
            if name not in known
        ]
        if not train.formation:
            found.append(("formation", "is missing", "Give it, or simplified_characteristics."))
        elif len(train.loading_factor) not in (1, len(train.formation)):
            remedy = "Give one for the train, or one for each vehicle."
            found.append(("loading_factor", "does not match the formation", remedy))
        if found:
            raise InputError(self._file.fault((*here, key), *rest) for key, *rest in found)
        loads = train.loading_factor * (len(train.formation) // len(train.loading_factor))
        return self._parts(
            list(zip(train.formation, [load_factor * x for x in loads], strict=True))
        )

    def _simplified(self, name: str, at: int) -> Part:
        here = "trains", at, "simplified_characteristics"
        rates = self._file.validate(Simplified, _REMEDY, here)
        vehicle = rates.vehicle(name)
        cause = f"a mass of {vehicle.tare_kg / TONNE:.0f} t is assumed, so energy is only nominal"
        self._file.warn(here, cause, "Running times do not depend on it.")
        return Part(Group(vehicle, 1), rates.deceleration, rates.deceleration)

    def _parts(self, loaded: list[tuple[str, float]]) -> list[Part]:
        entries = self._vehicles({name for name, _ in loaded})
        parts = []
        for (name, load), count in Counter(loaded).items():
            entry = entries[name]
            passenger = entry.vehicle_type in ("passenger", "multiple unit")
            parts.append(
                Part(
                    Group(entry.vehicle(load), count, load),
                    PASSENGER_BRAKING_MS2 if passenger else FREIGHT_BRAKING_MS2,
                    entry.deceleration_ms2,
                    entry.brakes if entry.deceleration_ms2 is None else None,
                )
            )
        return parts

    def _vehicles(self, names: set[str]) -> dict[str, VehicleEntry]:
        entries: dict[str, VehicleEntry] = {}
        faults: list[Fault] = []
        for at in (at for at, listed in enumerate(self._stock.vehicles) if listed.id in names):
            try:
                entry = self._file.validate(VehicleEntry, _REMEDY, ("vehicles", at))
            except InputError as error:
                faults += error.faults
                continue
            found = entry.faults()
            if entries.setdefault(entry.id, entry) is not entry:
                found.append(("id", f"{entry.id!r} is used twice", "Rename one."))
            faults += (self._file.fault(("vehicles", at, key), *rest) for key, *rest in found)
            if entry.resistance.model_fidelity == "table":
                miss_kn = entry.fitted_resistance()[1] / KN
                self._file.warn(
                    ("vehicles", at, "resistance", "resistance_effort"),
                    f"read in kN, and followed by a quadratic to within {miss_kn:.2f} kN",
                    "If it is per mille, as in the schema's own example, convert it.",
                )
        if faults:
            raise InputError(faults)
        return entries
