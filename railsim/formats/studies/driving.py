"""The settings of how a train is driven, and the trains that `drive` and `stop-spacing` take."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from railsim.formats.config.document import Document
from railsim.formats.config.values import locate_files
from railsim.formats.scenario import stock
from railsim.formats.scenario.formations import TRAIN_FILE_TYPES, build_train
from railsim.formats.schema.columns import Column
from railsim.formats.schema.file_cells import file_terms
from railsim.kinematics.bands import Bands
from railsim.kinematics.physics import STEP_S
from railsim.model.errors import Fault, InputError, did_you_mean
from railsim.model.stock import DEFAULT_BRAKING_MS2, TrainType
from railsim.model.units import KMH

DRIVERS = ("hold", "paper")

_BAND_SETTINGS = (
    Column(
        "coast_band_kmh",
        "number",
        "The paper's driver coasts within this of the limit (C1).",
        0.5,
        at_least=0,
        at_most=50,
    ),
    Column(
        "brake_band_kmh",
        "number",
        "The paper's driver brakes within this of the limit (C2).",
        0.1,
        at_least=0,
        at_most=50,
    ),
    Column(
        "safety_speed_kmh",
        "number",
        "The paper's driver rolls up to a stop at this speed (v0).",
        5.0,
        at_least=1,
        at_most=50,
    ),
    Column(
        "stop_margin_m",
        "number",
        "The paper's driver brakes this far before the last moment (Cs).",
        5.0,
        at_least=0,
        at_most=1000,
    ),
)

SETTINGS = (
    Column("dwell_s", "number", "The time spent at a stop.", 0.0, at_least=0, at_most=86_400),
    Column("step_s", "number", "The time step.", STEP_S, at_least=0.001, at_most=10),
    replace(
        stock.TRAIN_TYPES.column("max_braking_ms2"),
        meaning="What the brakes can give on the level, in place of the train's own.",
    ),
    Column(
        "build_up_s",
        "number",
        "The time in which traction builds up to its full effort after a stop.",
        0.0,
        at_least=0,
        at_most=600,
    ),
    *_BAND_SETTINGS,
)


def build_bands(document: Document, faults: list[Fault]) -> Bands | None:
    """The constants of the paper's driver, or None for the driver who holds the speed."""
    settings = document.settings
    if settings["driver"] != "paper":
        for key in (column.name for column in _BAND_SETTINGS if column.name in document.given):
            faults.append(document.fault(key, "is for the paper's driver", "Set driver to paper."))
        return None
    if settings["brake_band_kmh"] > settings["coast_band_kmh"]:
        cause = f"is wider than coast_band_kmh, {settings['coast_band_kmh']:g}"
        faults.append(document.fault("brake_band_kmh", cause, "Coasting comes before braking."))
    speeds = (
        settings[f"{name}_kmh"] * KMH for name in ("coast_band", "brake_band", "safety_speed")
    )
    return Bands._make([*speeds, float(settings["stop_margin_m"])])


class Fleet:
    """The vehicles and train types of a document, with the built-in vehicles."""

    def __init__(self, document: Document, faults: list[Fault]) -> None:
        self.types = stock.build_train_types(document, faults)
        self._vehicles = stock.build_vehicles(document, [])
        self._document = document
        self._rows = {row["train_type"]: row for row in document.rows("train_types")}

    def train(
        self,
        text: str,
        load_factor: float | None = None,
        braking_ms2: float = DEFAULT_BRAKING_MS2,
    ) -> TrainType:
        """A train type, a railtoolkit file (`FILE` or `FILE#ID`) or a formation.

        `load_factor` replaces a type's own. `braking_ms2` is for a formation, which has none.
        """
        if text not in self.types:
            return self._new(text, 1.0 if load_factor is None else load_factor, braking_ms2)
        if load_factor is None:
            return self.types[text]
        return stock.reloaded(self._rows[text], self._document, load_factor)

    def _new(self, text: str, load_factor: float, braking_ms2: float) -> TrainType:
        located, files = locate_files(text, TRAIN_FILE_TYPES, Path()), self._document.attached
        try:
            return build_train(located, self._vehicles, files, load_factor, braking_ms2)
        except InputError:
            if not file_terms(text, TRAIN_FILE_TYPES) and (
                remedy := did_you_mean(text, self.types)
            ):
                raise InputError(Fault(f"unknown train type {text!r}", remedy)) from None
            raise


def split_id(text: str) -> tuple[str, str | None]:
    """Split `FILE#ID`, which names one of a file's trains or paths, into its two parts."""
    file, _, name = text.rpartition("#")
    return (file, name) if file.lower().endswith(TRAIN_FILE_TYPES) else (text, None)


def with_settings(train: TrainType, settings: Mapping[str, Any]) -> TrainType:
    """The train with the `braking_ms2`, `max_braking_ms2` and `target_speed_kmh` that are set."""
    if (most := settings.get("max_braking_ms2")) is not None:
        train = replace(train, braking_ms2=min(train.braking_ms2, most), max_braking_ms2=most)
    if settings.get("braking_ms2") is not None:
        train = replace(train, braking_ms2=float(settings["braking_ms2"]))
    if train.max_braking_ms2 is not None and train.braking_ms2 > train.max_braking_ms2:
        cause = (
            f"braking_ms2 of {train.braking_ms2:g} is more than the brakes of {train.name!r} "
            f"can give, {train.max_braking_ms2:g}"
        )
        raise InputError(Fault(cause, "Lower it, or raise max_braking_ms2."))
    if settings.get("target_speed_kmh") is not None:
        train = replace(train, target_speed_ms=settings["target_speed_kmh"] * KMH)
    return train
