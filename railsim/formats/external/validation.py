"""Checking the nested YAML and JSON files of other tools."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from railsim.formats.files.yaml_files import Keys
from railsim.model.errors import Fault, InputError, InputWarning

SLIP_LIKENESS = 0.86

Number = Annotated[float, Field(strict=True, ge=-1e9, le=1e9)]
Positive = Annotated[Number, Field(ge=1e-3)]
NotNegative = Annotated[Number, Field(ge=0)]


class Entry(BaseModel):
    """A mapping in such a file. Keys that do not bear on the run, such as pictures, are passed."""

    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_slips(cls, data: Any) -> Any:
        if isinstance(data, dict):
            refuse_slips(data, [field.alias or name for name, field in cls.model_fields.items()])
        return data


def refuse_slips(data: Mapping[str, Any], known: Collection[str]) -> None:
    """Raise ValueError for an unknown key that looks like a known one which is absent.

    Otherwise a misspelt key would be ignored, and its default taken silently.
    """
    absent = [name for name in known if name not in data]
    for key in (key for key in data if key not in known):
        if meant := get_close_matches(key.lower(), absent, n=1, cutoff=SLIP_LIKENESS):
            raise ValueError(f"the unknown key {key!r} looks like {meant[0]!r}")


E = TypeVar("E", bound=Entry)


@dataclass(frozen=True)
class ForeignFile:
    path: Path
    data: Any  # as `read_yaml` gives it

    def fault(self, key_path: Sequence[str | int], cause: str, remedy: str) -> Fault:
        """A fault at a key such as `vehicles[2].mass`, whose items count from 1."""
        steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in key_path)
        key = "".join(steps).lstrip(".")
        return Fault(
            f"{key}: {cause}" if key else cause, remedy, str(self.path), self._row(key_path)
        )

    def warn(self, key_path: Sequence[str | int], cause: str, remedy: str = "") -> None:
        warnings.warn(str(self.fault(key_path, cause, remedy)), InputWarning, stacklevel=2)

    def validate(self, kind: type[E], remedy: str, at: Sequence[str | int] = ()) -> E:
        """The file, or its part at a key. Raises `InputError` with everything that does not fit."""
        data = self.data
        for step in at:
            data = data[step]
        try:
            return kind.model_validate(data)
        except ValidationError as error:
            faults = [self.fault((*at, *e["loc"]), _cause(e), remedy) for e in error.errors()]
            raise InputError(faults) from None

    def _row(self, key_path: Sequence[str | int]) -> int | None:
        """Return the line of the last key or mapping on the way to `key_path`."""
        row, value = None, self.data
        for step in key_path:
            if isinstance(value, Keys) and isinstance(step, str) and step in value:
                row, value = value.lines[step], value[step]
            elif isinstance(value, list) and isinstance(step, int) and step < len(value):
                value = value[step]
                row = value.line if isinstance(value, Keys) else row
        return row


def _cause(found: Any) -> str:
    if found["type"] == "missing":
        return "is missing"
    if found["type"] == "model_type":
        return "should be a mapping of keys to values"
    cause = str(found["msg"]).removeprefix("Input ").removeprefix("Value error, ")
    value = found["input"]
    return f"{cause}, not {value!r:.40}" if isinstance(value, str | int | float) else cause
