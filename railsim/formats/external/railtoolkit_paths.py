"""Paths in railtoolkit's running-path schema, 2022.05 and 2024.07."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import AliasChoices, Field, model_validator

from railsim.formats.external.railtoolkit_entries import Named, Version, pick
from railsim.formats.external.validation import Entry, ForeignFile, Number
from railsim.kinematics.track import Measure, Point, Track
from railsim.model.errors import InputError
from railsim.model.path import Path
from railsim.model.units import KMH, PERMILLE


class _Row(Entry):
    """A mapping in 2024.07, a list of the same values in 2022.05."""

    ORDER: ClassVar[tuple[str, ...]]

    @model_validator(mode="before")
    @classmethod
    def _name(cls, data: Any) -> Any:
        if not isinstance(data, list):
            return data
        if len(data) != len(cls.ORDER):
            raise ValueError(f"should be [{', '.join(cls.ORDER)}], with decimal points")
        return dict(zip(cls.ORDER, data, strict=True))


class _Section(_Row):
    ORDER = ("position", "speed", "resistance")
    position: Number
    speed: Annotated[Number, Field(gt=0)] | None = None  # None: as before
    resistance: Annotated[Number, Field(ge=-1000, le=1000)] | None = None


class _Point(_Row):
    ORDER = ("position", "label", "measure")
    position: Number
    label: str = Field(validation_alias=AliasChoices("label", "id"))
    measure: Measure = "front"


class _Path(Entry):
    id: str
    characteristic_sections: Annotated[list[_Section], Field(min_length=2)]
    points_of_interest: tuple[_Point, ...] = ()


class _Paths(Entry):
    schema_version: Version
    paths: Annotated[list[Named], Field(min_length=1)]


def build_track(file: ForeignFile, path_id: str | None = None) -> Track:
    """Build the track in the order listed, whichever way the mileage runs.

    The file's resistance is taken as grade.
    """
    remedy = "See railtoolkit's running-path schema."
    here = "paths", pick(file.validate(_Paths, remedy).paths, path_id, "path", file)
    entry = file.validate(_Path, remedy, here)
    sections = entry.characteristic_sections
    origin = sections[0].position
    sense = -1.0 if sections[-1].position < origin else 1.0
    edges_m = np.array([sense * (section.position - origin) + 0.0 for section in sections])
    points = tuple(
        Point(point.label, sense * (point.position - origin) + 0.0, point.measure)
        for point in entry.points_of_interest
    )

    found = [
        (("characteristic_sections", at + 1, "position"), "does not lie beyond the one before")
        for at in np.flatnonzero(np.diff(edges_m) <= 0).tolist()
    ]
    if sections[0].speed is None:
        found.append((("characteristic_sections", 0, "speed"), "is missing"))
    found += [
        (("characteristic_sections", at, "speed"), "is below 1 km/h")
        for at, section in enumerate(sections[:-1])
        if (section.speed or 1) < 1
    ]
    found += [
        (("points_of_interest", at, "position"), "lies off the path")
        for at, point in enumerate(points)
        if not 0 <= point.position_m <= edges_m[-1]
    ]
    if found:
        remedy = (
            "List sections in running order, the first with a speed, and keep points within them."
        )
        raise InputError(file.fault((*here, *key_path), cause, remedy) for key_path, cause in found)

    if sections[0].resistance is None:
        cause = "has no resistance, so the path starts on the level"
        file.warn((*here, "characteristic_sections", 0), cause, "Give one, per mille.")
    speeds = _carried([section.speed for section in sections[:-1]]) * KMH
    grades = _carried([section.resistance for section in sections[:-1]]) * PERMILLE
    return Track(entry.id, Path(edges_m, grades, speeds, np.zeros(len(grades))), points)


def _carried(values: list[float | None]) -> np.ndarray:
    filled = [0.0]
    for value in values:
        filled.append(filled[-1] if value is None else value)
    return np.array(filled[1:])
