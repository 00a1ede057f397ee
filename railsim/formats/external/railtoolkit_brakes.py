"""The brakes of a railtoolkit vehicle, as a deceleration or as forces."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, model_validator

from railsim.formats.external.railtoolkit_entries import Curve, Switched, force_n
from railsim.formats.external.validation import NotNegative, Number
from railsim.model.path import Floats
from railsim.model.units import KMH, KN, KW


def _deceleration(value: float) -> float:
    if not 0.01 <= abs(value) <= 10:
        raise ValueError("should be a deceleration of 0.01 to 10 m/s²")
    return abs(value)


Deceleration = Annotated[Number, AfterValidator(_deceleration)]


class _Brake(Switched):
    """One system, by a table or by the figures of its kind."""

    model_fidelity: Literal["table", "calculated"]
    brake_effort: Curve = ()

    def force_n(self, speeds_ms: Floats) -> Floats:
        if self.model_fidelity == "table":
            return force_n(self.brake_effort, speeds_ms)
        return self._calculated_n(speeds_ms)

    def _calculated_n(self, speeds_ms: Floats) -> Floats:
        raise NotImplementedError


class _Friction(_Brake):
    NEEDS: ClassVar = {"table": ("brake_effort",), "calculated": ("service_brake_effort",)}
    service_brake_effort: NotNegative = 0.0

    def _calculated_n(self, speeds_ms: Floats) -> Floats:
        return np.full_like(speeds_ms, self.service_brake_effort * KN)


class _EddyCurrent(_Brake):
    NEEDS: ClassVar = {"table": ("brake_effort",), "calculated": ("max_brake_effort", "power")}
    min_speed: NotNegative = 0.0
    max_brake_effort: NotNegative = 0.0
    power: NotNegative = 0.0

    def _calculated_n(self, speeds_ms: Floats) -> Floats:
        most_n = np.minimum(self.max_brake_effort * KN, self.power * KW / speeds_ms)
        return np.where(speeds_ms < self.min_speed * KMH, 0.0, most_n)


class _Electrodynamic(_Brake):
    NEEDS: ClassVar = {"table": ("brake_effort",), "calculated": ("max_brake_force",)}
    max_brake_force: NotNegative = 0.0
    speed_control_range: NotNegative = 0.0
    speed_power_limit: NotNegative = 0.0  # 0: none
    speed_field_weakening: NotNegative = 0.0

    def _calculated_n(self, speeds_ms: Floats) -> Floats:
        """Return the brake's force at each speed.

        It rises over the control range, stays level, and then falls as 1/v and at last as 1/v².
        """
        speeds = speeds_ms / KMH
        share = speeds / np.maximum(speeds, self.speed_control_range)
        for corner in filter(None, (self.speed_power_limit, self.speed_field_weakening)):
            share *= np.minimum(1.0, corner / speeds)
        return np.asarray(self.max_brake_force * KN * share)


class Brakes(Switched):
    """A vehicle's brakes, as one deceleration or as the forces of its systems.

    A deceleration in two or three parts counts as one, since only its start differs.
    """

    NEEDS: ClassVar = {"deceleration": ("deceleration",), "force": ()}
    model_fidelity: Literal["deceleration", "force"]
    deceleration: Deceleration | None = None
    friction_brake: _Friction | None = None
    eddy_current_brake: _EddyCurrent | None = None
    electrodynamic_brake: _Electrodynamic | None = None

    @classmethod
    def _level(cls, data: dict[str, Any]) -> Any:
        written, parts = data.get("model_fidelity"), ("one-part", "two-part", "three-part")
        known = [name for p in parts for name in (f"{p}-deceleration", f"deceleration-{p}")]
        return "deceleration" if written in known else written

    @model_validator(mode="after")
    def _has_a_brake(self) -> "Brakes":
        if self.model_fidelity == "force" and not self._systems:
            raise ValueError("needs a `deceleration`, or a friction, eddy or electrodynamic brake")
        return self

    @property
    def _systems(self) -> list[_Brake]:
        systems = self.friction_brake, self.eddy_current_brake, self.electrodynamic_brake
        return [system for system in systems if system]

    def force_n(self, speeds_ms: Floats) -> Floats:
        """The service force of all systems together, at speeds above zero."""
        return np.asarray(np.sum([each.force_n(speeds_ms) for each in self._systems], axis=0))
