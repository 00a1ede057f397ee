"""A railtoolkit vehicle, and a train that is known only by its acceleration."""

import math
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator
from scipy.optimize import nnls

from railsim.formats.external.railtoolkit_brakes import Brakes, Deceleration
from railsim.formats.external.railtoolkit_entries import Curve, Switched, force_n
from railsim.formats.external.validation import Entry, NotNegative, Number, Positive, refuse_slips
from railsim.model.stock import DEFAULT_ROTATING_MASS, Resistance, Vehicle
from railsim.model.units import GRAVITY, KMH, KN, KW, PERMILLE, TONNE

REFERENCE_SPEED_MS = 100 * KMH
HEAD_WIND_MS = 15 * KMH
UNIT_ROTATING_MASS = 1.09  # of a powered vehicle that gives none
ASSUMED_KG_PER_M = 2 * TONNE  # of a simplified train

_Speed = Annotated[Number, Field(ge=1)]


class _Resistance(Switched):
    NEEDS: ClassVar = {"table": ("resistance_effort",), "calculated": ()}
    model_fidelity: Literal["table", "calculated"] = "calculated"
    rotation_mass: Annotated[Number, Field(ge=1, le=2)] | None = None
    base_resistance: NotNegative = 0.0
    rolling_resistance: NotNegative = 0.0
    air_resistance: NotNegative = 0.0
    resistance_effort: Curve = ()

    @classmethod
    def _level(cls, data: dict[str, Any]) -> Any:
        return data.get("model_fidelity") or ("calculated" if "base_resistance" in data else None)


class _Traction(Switched):
    NEEDS: ClassVar = {"table": ("tractive_effort",), "calculated": ()}
    model_fidelity: Literal["table", "calculated"] = "calculated"
    tractive_effort: Curve = ()
    rated_power: NotNegative = 0.0  # kW
    initial_tractive_force: NotNegative = 0.0  # kN


class VehicleEntry(Entry):
    id: str
    vehicle_type: Literal["traction unit", "multiple unit", "freight", "passenger", "non-revenue"]
    length: Positive
    mass: Positive
    load_limit: NotNegative = 0.0
    mass_traction: NotNegative | None = None
    speed_limit: _Speed | None = None
    a_braking: Deceleration | None = None
    resistance: _Resistance
    traction: _Traction
    brakes: Brakes | None = None

    @model_validator(mode="before")
    @classmethod
    def _group(cls, data: Any) -> Any:
        """Nest the keys of `resistance` and `traction`, which version 2022.05 puts at the top."""
        if not isinstance(data, dict):
            return data
        refuse_slips(data, cls.model_fields)
        grouped = {"a_braking": data.get("deceleration")} | data
        switch = data.get("model_fidelity")
        above = {"model_fidelity": switch} if switch in ("table", "calculated") else {}
        for name, kind in (("resistance", _Resistance), ("traction", _Traction)):
            inner = data.get(name) or {}
            if isinstance(inner, dict):
                keys = [key for key in kind.model_fields if key != "model_fidelity"]
                refuse_slips(data, [*cls.model_fields, *(key for key in keys if key not in inner)])
                grouped[name] = above | {key: data[key] for key in keys if key in data} | inner
                if "mass_traction" in inner:
                    grouped["mass_traction"] = inner["mass_traction"]
        if isinstance(data.get("vehicle_type"), str):
            grouped["vehicle_type"] = data["vehicle_type"].replace("_", " ")
        return grouped

    @property
    def powered(self) -> bool:
        """Return whether the vehicle moves by itself, which a non-revenue one may or may not."""
        own = self.vehicle_type == "non-revenue" and self._pulls
        return own or self.vehicle_type in ("traction unit", "multiple unit")

    @property
    def _pulls(self) -> bool:
        return self.traction.model_fidelity == "table" or self.traction.rated_power > 0

    @property
    def deceleration_ms2(self) -> float | None:
        if self.brakes is None:
            return self.a_braking
        return None if self.brakes.model_fidelity == "force" else self.brakes.deceleration

    def faults(self) -> list[tuple[str, str, str]]:
        """Return the key, the cause and the remedy of each fault of the vehicle."""
        found = []
        if (self.mass_traction or 0.0) > self.mass:
            found.append(("mass_traction", "is more than `mass`", "Give both in tonnes, empty."))
        own = self.resistance
        calculated = own.model_fidelity == "calculated"
        if calculated and own.resistance_effort and "base_resistance" not in own.model_fields_set:
            remedy = "Give it, or set the resistance's model_fidelity to table."
            found.append(("base_resistance", "is missing", remedy))
        if self.powered and not self._pulls:
            if self.traction.tractive_effort:
                remedy = "Give it, or set the traction's model_fidelity to table."
                found.append(("rated_power", "is missing", remedy))
            else:
                found.append(("tractive_effort", "is missing", "Give it, or a `rated_power`."))
        return found

    def vehicle(self, load_factor: float) -> Vehicle:
        traction = self.traction
        measured = self.powered and traction.model_fidelity == "table"
        return Vehicle(
            self.id,
            self.mass * TONNE,
            self.length,
            (self.speed_limit or math.inf) * KMH,
            self._resistance(load_factor),
            payload_kg=self.load_limit * TONNE,
            power_w=traction.rated_power * KW if self.powered and not measured else 0.0,
            start_force_n=0.0 if measured else traction.initial_tractive_force * KN,
            rotating_mass=self.resistance.rotation_mass
            or (UNIT_ROTATING_MASS if self.powered else DEFAULT_ROTATING_MASS),
            effort=tuple((v * KMH, n) for v, n in traction.tractive_effort) if measured else (),
        )

    def fitted_resistance(self) -> tuple[Resistance, float]:
        """Return a + b v + c v² in N nearest to the table, and its greatest miss in N."""
        table = self.resistance.resistance_effort
        speeds_ms = np.array([speed * KMH for speed, _ in table])
        powers = np.vander(speeds_ms, min(3, len(table)), increasing=True)
        forces_n = force_n(table, speeds_ms)
        fitted = nnls(powers, forces_n)[0]
        a, b, c = [*fitted.tolist(), 0.0, 0.0][:3]
        return (a, b, c), float(np.abs(powers @ fitted - forces_n).max())

    def _resistance(self, load_factor: float) -> Resistance:
        """Return the resistance on the loaded weight, by railtoolkit's formulas or its table."""
        own, loaded_t = self.resistance, self.mass + load_factor * self.load_limit
        if own.model_fidelity == "table":
            a, b, c = (n / (loaded_t * TONNE * GRAVITY) for n in self.fitted_resistance()[0])
            return a, b, c
        base, linear, wind_ms, share = own.base_resistance, 0.0, HEAD_WIND_MS, PERMILLE
        if self.powered:
            driven = (self.mass_traction or self.mass) / self.mass
            base = base * driven + own.rolling_resistance * (1 - driven)
            share *= self.mass / loaded_t
        elif self.vehicle_type == "passenger":
            linear = own.rolling_resistance / REFERENCE_SPEED_MS
        else:
            wind_ms = 0.0
        air = own.air_resistance / REFERENCE_SPEED_MS**2
        return share * (base + air * wind_ms**2), share * (linear + 2 * air * wind_ms), share * air


class Simplified(Entry):
    speed_limit: _Speed
    length: Positive
    acceleration: Annotated[Positive, Field(le=10)]
    deceleration: Deceleration
    coasting: Annotated[Number, Field(ge=-1, le=1)] = 0.0

    def vehicle(self, name: str) -> Vehicle:
        """One vehicle with these rates on the level, whatever mass is assumed for it."""
        mass_kg, top_ms = ASSUMED_KG_PER_M * self.length, self.speed_limit * KMH
        pull_n = mass_kg * (self.acceleration + abs(self.coasting))
        resistance = abs(self.coasting) / GRAVITY, 0.0, 0.0
        effort = (0.0, pull_n), (top_ms, pull_n)
        return Vehicle(
            name, mass_kg, self.length, top_ms, resistance, rotating_mass=1.0, effort=effort
        )
