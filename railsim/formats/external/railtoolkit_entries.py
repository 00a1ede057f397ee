"""What railtoolkit's files have in common: ids, curves and the `model_fidelity` switch."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, model_validator

from railsim.formats.external.validation import Entry, ForeignFile, NotNegative
from railsim.model.errors import InputError
from railsim.model.path import Floats
from railsim.model.units import KMH, KN

Version = Literal["2022.05", "2024.07"]


class Named(Entry):
    """An item of a list, of which nothing but its id is checked until it is used."""

    id: str


def pick(entries: Sequence[Named], wanted: str | None, noun: str, file: ForeignFile) -> int:
    """Return the index of the entry of that id, or of the only one."""
    found = [at for at, entry in enumerate(entries) if wanted in (None, entry.id)]
    if len(found) == 1:
        return found[0]
    ids = ", ".join(entry.id for entry in entries)
    cause = f"holds {len(found)} {noun}s" + ("" if wanted is None else f" with the id {wanted!r}")
    remedy = f"Keep one, or choose one as FILE#ID. The ids are: {ids}."
    raise InputError(file.fault((), cause, remedy))


def _pair(point: Any) -> Any:
    """Return a curve's point as (speed, force in N). Version 2024.07 names both, and uses kN."""
    if not isinstance(point, dict):
        return point
    force = point.get("force")
    return point.get("speed"), force * KN if type(force) in (int, float) else force  # type: ignore[operator]


def _rising(curve: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if any(a[0] >= b[0] for a, b in pairwise(curve)):
        raise ValueError("its speeds do not rise")
    return curve


_Point = Annotated[tuple[NotNegative, NotNegative], BeforeValidator(_pair)]
Curve = Annotated[tuple[_Point, ...], AfterValidator(_rising)]
"""Pairs of km/h and N."""


def force_n(curve: Curve, speeds_ms: Floats) -> Floats:
    """The curve's points are joined by straight lines, and it is level beyond its ends."""
    speeds_kmh, forces_n = np.array(curve).T
    return np.asarray(np.interp(speeds_ms / KMH, speeds_kmh, forces_n))


class Switched(Entry):
    """A mapping whose `model_fidelity` says which of its keys count.

    Without the switch, the first level of `NEEDS` whose keys are all there holds, or else the last.
    """

    NEEDS: ClassVar[Mapping[str, tuple[str, ...]]]

    @model_validator(mode="before")
    @classmethod
    def _switch(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        missing = {
            level: [key for key in keys if data.get(key) in (None, [])]
            for level, keys in cls.NEEDS.items()
        }
        level = cls._level(data)
        if level is None:
            level = next((name for name, keys in missing.items() if not keys), list(missing)[-1])
        if isinstance(level, str) and missing.get(level):
            raise ValueError(f"model_fidelity {level!r} needs `{missing[level][0]}`")
        return data | {"model_fidelity": level}

    @classmethod
    def _level(cls, data: dict[str, Any]) -> Any:
        """The level that the mapping asks for, or None."""
        return data.get("model_fidelity")
