"""Checking the nested YAML and JSON files of other tools."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from railsim.model.errors import Fault, InputError

Number = Annotated[float, Field(strict=True, ge=-1e9, le=1e9)]
Positive = Annotated[Number, Field(ge=1e-3)]
NotNegative = Annotated[Number, Field(ge=0)]


class Entry(BaseModel):
    """A mapping in such a file. Keys that do not bear on the run, such as pictures, are passed."""

    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True, frozen=True)


E = TypeVar("E", bound=Entry)


def fault(file: Path, place: Iterable[str | int], cause: str, remedy: str) -> Fault:
    """A fault at a key such as `vehicles[2].mass`, whose items count from 1."""
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in place)
    key = "".join(steps).lstrip(".")
    return Fault(f"{key}: {cause}" if key else cause, remedy, file=str(file))


def validate(kind: type[E], data: Any, file: Path, remedy: str) -> E:
    """Raises `InputError` with everything in `data` that does not fit."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        faults = [fault(file, found["loc"], _cause(found), remedy) for found in error.errors()]
        raise InputError(faults) from None


def _cause(found: Any) -> str:
    if found["type"] == "missing":
        return "is missing"
    if found["type"] == "model_type":
        return "should be a mapping of keys to values"
    cause = str(found["msg"]).removeprefix("Input ").removeprefix("Value error, ")
    value = found["input"]
    return f"{cause}, not {value!r:.40}" if isinstance(value, str | int | float) else cause
