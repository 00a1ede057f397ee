"""A scenario: the checked description of a railway and its traffic."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn, TypeAlias

from railsim.formats.config.document import Document, Source, conclude, gather
from railsim.formats.scenario import freight_hours, planning_tables, stock
from railsim.formats.scenario.railway import SCHEMA, build_railway
from railsim.formats.scenario.warnings import scenario_warnings
from railsim.model.railway import Railway


class Scenario:
    """A railway with its trains and wagons: checked, and frozen.

    Build one from the keys of `scenario.yaml`, with each table as a DataFrame, a list of dicts or
    a file's name: ``Scenario(days=2, nodes=nodes, sections=sections, ...)``. Each key can be read
    back as an attribute; a table comes as a new DataFrame. Faults raise `InputError`.
    """

    document: Document
    railway: Railway

    def __init__(self, **keys: Any) -> None:
        self._read(keys, None)

    def _read(self, source: Source, overrides: Mapping[str, Any] | None) -> None:
        document, faults = gather(source, SCHEMA, overrides)
        railway = build_railway(document, faults)
        assumed = [*stock.assumptions(document), *planning_tables.assumptions(document)]
        assumed += freight_hours.warnings(document, railway.demand)
        doubts = scenario_warnings(document, railway)
        remarks = tuple(dict.fromkeys([*document.warnings, *assumed, *doubts]))
        conclude(faults, remarks, source.warnings if isinstance(source, Document) else ())
        self.__dict__.update(document=replace(document, warnings=remarks), railway=railway)

    def replace(self, /, **changes: Any) -> "Scenario":
        """Return a checked copy with other settings or tables, or with rows changed.

        ``replace(days=3, traffic=df, dispatch={"policy": "first_come"})``;
        ``replace(change={"sections": [{"from": "A", "to": "B", "tracks": 2}]})``, likewise `add`
        and `remove`; ``replace(**{"nodes.L03.tracks": 3})``. None restores a default.
        """
        return load(self, changes)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write `scenario.yaml` and all that it needs into a folder. Returns that file."""
        return self.document.save(folder)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "document" not in self.__dict__:
            raise AttributeError(name)
        settings = self.document.settings
        if name in self.document.tables:
            return self.document.frame(name)
        if name in settings:
            return settings[name]
        prefix = f"{name}."
        if group := {
            k.removeprefix(prefix): v for k, v in settings.items() if k.startswith(prefix)
        }:
            return group
        raise AttributeError(f"a scenario has no setting or table {name!r}", name=name, obj=self)

    def __dir__(self) -> list[str]:
        keys = {key.partition(".")[0] for key in (*self.document.settings, *self.document.tables)}
        return sorted({*super().__dir__(), *keys})

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a scenario is frozen: use scenario.replace({name}=...)")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a scenario is frozen: use scenario.replace({name}=None)")

    def __eq__(self, other: object) -> bool:
        """Return whether both have the same settings and rows, wherever their files lie."""
        return isinstance(other, Scenario) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash((self.railway.name, self.railway.days, self.railway.seed))

    def _values(self) -> object:
        return self.document.comparable()

    def __repr__(self) -> str:
        sizes = [f"{name}: {len(rows):,}" for name, rows in self.document.tables.items() if rows]
        return f"<Scenario {self.railway.name!r}, days: {self.railway.days:g}, {', '.join(sizes)}>"

    def _repr_html_(self) -> str:
        from railsim.studies.scenario_view import scenario_html

        sizes = (f"{name} ({len(rows):,})" for name, rows in self.document.tables.items() if rows)
        return scenario_html(self.railway, ", ".join(sizes))


ScenarioSource: TypeAlias = Scenario | Source


def load(source: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario: a folder, a YAML file, a workbook or the name of an example.

    `overrides` takes the keys of `Scenario.replace`, as in ``{"traffic.trains_per_day": 12}``.
    Raises `InputError` with every fault found; what was left out or assumed is a warning.
    """
    if isinstance(source, Scenario) and not overrides:
        return source
    scenario = Scenario.__new__(Scenario)
    scenario._read(source.document if isinstance(source, Scenario) else source, overrides)
    return scenario


def load_for(source: ScenarioSource, days: float | None, seed: int | None) -> Scenario:
    """The scenario, with these days and this seed where they are given."""
    scenario = load(source)
    given = {"days": days, "seed": seed}
    changes = {k: v for k, v in given.items() if v not in (None, scenario.document.settings[k])}
    return load(scenario, changes)
