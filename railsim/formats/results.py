"""The folder of a result: its tables, its summary, and the record of what we wrote there."""

import hashlib
import json
import math
import os
import shutil
import zlib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from railsim.formats.files.names import unreserved
from railsim.formats.files.safe_csv import read_csv, write_csv
from railsim.formats.files.staging import staging, swap_in
from railsim.model.columns import Columns
from railsim.model.errors import Fault, InputError

FORMAT = 1
RECORD = "result.json"
SUMMARY = "summary.json"
INPUTS = "inputs"
DETAILS = "report_data"  # the folder of the tables that only the report needs
_CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class SavedInput:
    """A scenario or config inside a saved result. It serves as the path of its folder."""

    folder: Path
    names: tuple[str, ...]

    def __fspath__(self) -> str:
        return str(self.folder)

    def save(self, folder: Path) -> None:
        for name in self.names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.folder / name, folder / name)


@dataclass(frozen=True)
class Contents:
    """Everything in a result's folder but the report."""

    command: str
    version: str
    summary: dict[str, Any]
    tables: Mapping[str, pd.DataFrame | Columns]
    inputs: Any
    scenarios: Mapping[str, Any]
    attachments: Mapping[str, bytes]
    details: Mapping[str, pd.DataFrame]


def strict_json(value: Any) -> Any:
    """`value` in JSON's own types, with None for a number that is not finite."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA:
        return None
    return value if isinstance(value, int | str) else str(value)


def write_folder(folder: Path, contents: Contents, add: Callable[[Path], None] | None) -> None:
    """Replace the result in `folder`. `add` writes further files into the folder it is given."""
    with staging(folder) as stage:
        record = _write_contents(stage, contents)
        if add is not None:
            add(stage)
        for name, frame in contents.details.items():
            (stage / DETAILS).mkdir(exist_ok=True)
            record.setdefault(DETAILS, {})[name] = write_csv(frame, stage / DETAILS / f"{name}.csv")
        record["files"] = {name: _checksum(stage / name) for name in _files_in(stage)}
        _write_json(stage / RECORD, record)
        names = [*record["files"], RECORD]
        earlier, read = _earlier_record(folder), _files_read(contents.inputs)
        _refuse_overwriting(folder, names, earlier, read)
        stale = [
            name
            for name in earlier.get("files", ())
            if name not in names
            and _is_as_written(folder, name, earlier)
            and (folder / name).resolve() not in read
        ]
        swap_in(stage, folder, names, stale)


def check_folder(
    folder: Path, tables: Iterable[str], inputs: Any, files: Iterable[str] = ()
) -> None:
    """Refuse now a folder that `write_folder` would refuse for these tables and files."""
    with staging(folder):
        earlier = _earlier_record(folder)
        names = [f"{table}.csv" for table in tables] + [*files, SUMMARY, RECORD]
        names += [name for name in earlier.get("files", ()) if name.startswith(INPUTS + "/")]
        _refuse_overwriting(folder, names, earlier, _files_read(inputs))


def read_folder(folder: Path) -> Contents:
    """What `write_folder` wrote."""
    file = folder / RECORD
    if not file.is_file():
        remedy = "Give a folder that a railsim command or Result.save wrote."
        raise InputError(Fault(f"This is no saved result: it has no {RECORD}", remedy, str(folder)))
    try:
        record = json.loads(file.read_bytes())
        if record["format"] != FORMAT:
            cause = f"The result has format {record['format']}, and this version reads {FORMAT}"
            raise InputError(Fault(cause, "Upgrade railsim.", str(file)))
        command, version = str(record["command"]), str(record["version"])
        inputs, scenarios = _read_inputs(folder, record)
        tables = {}
        for name, types in record["tables"].items():
            file = _inside(folder, f"{name}.csv")
            tables[name] = read_csv(file, types)
        details = {}
        for name, types in record.get(DETAILS, {}).items():
            file = _inside(folder, f"{DETAILS}/{name}.csv")
            if file.exists():  # it goes with the report, which a user may have deleted
                details[name] = read_csv(file, types)
        attachments = {}
        for name in record.get("attachments", ()):
            file = _inside(folder, name)
            attachments[name] = file.read_bytes()
        file = folder / SUMMARY
        summary = dict(json.loads(file.read_bytes()))
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        cause = f"This part of the result is missing or has been changed ({reason})"
        raise InputError(Fault(cause, "Run the command again.", str(file))) from error
    return Contents(command, version, summary, tables, inputs, scenarios, attachments, details)


def _write_contents(stage: Path, contents: Contents) -> dict[str, Any]:
    """Write all but the record, and return that."""
    record: dict[str, Any] = {
        "format": FORMAT,
        "version": contents.version,
        "command": contents.command,
        "seed": contents.summary.get("seed"),
        "scenarios": {
            name: _write_input(stage, name, scenario)
            for name, scenario in contents.scenarios.items()
        },
    }
    if isinstance(contents.inputs, Mapping):
        record["inputs"] = {
            str(key): _write_input(stage, f"{INPUTS}/{folder_name(str(key))}", value)
            for key, value in contents.inputs.items()
        }
    else:
        record["inputs"] = _write_input(stage, INPUTS, contents.inputs)
    record["tables"] = {}
    for name, frame in contents.tables.items():
        if (stage / f"{name}.csv").exists():
            raise ValueError(f"The table {name!r} has the file name of one of the scenario's.")
        record["tables"][name] = write_csv(frame, stage / f"{name}.csv")
    for name, data in contents.attachments.items():
        (stage / name).write_bytes(data)
        record.setdefault("attachments", []).append(name)
    _write_json(stage / SUMMARY, contents.summary)
    return record


def folder_name(name: str) -> str:
    """A user's name for something, as the name of a folder on any system."""
    words = "".join(sign if sign.isalnum() or sign == "_" else " " for sign in name.lower()).split()
    return unreserved("-".join(words)[:60]) or "unnamed"


def _write_input(stage: Path, name: str, value: Any) -> Any:
    """Save a scenario or config, and return what the record says of it or of any other input."""
    if hasattr(value, "save"):
        while name != "." and (stage / name).exists():  # two names that differ only in signs
            name += "_"
        (stage / name).mkdir(parents=True, exist_ok=True)
        value.save(stage / name)
        return {"folder": name, "files": _files_in(stage / name)}
    if isinstance(value, Path) and value.is_file():
        with value.open("rb") as file:
            return {"file": value.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}
    return value.name if isinstance(value, Path) else value


def _is_saved_input(entry: Any) -> TypeGuard[dict[str, Any]]:
    return isinstance(entry, dict) and list(entry) == ["folder", "files"]


def _read_inputs(folder: Path, record: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    def restore(entry: Any) -> Any:
        if _is_saved_input(entry):
            home = _inside(folder, entry["folder"])
            for name in entry["files"]:
                _inside(home, name)
            return SavedInput(home.absolute(), tuple(entry["files"]))
        if isinstance(entry, dict):
            return {key: restore(item) for key, item in entry.items()}
        return entry

    return restore(record["inputs"]), restore(record["scenarios"])


def _files_read(inputs: Any) -> set[Path]:
    """The files that the inputs came from."""
    if isinstance(inputs, Mapping):
        return {file for value in inputs.values() for file in _files_read(value)}
    if isinstance(inputs, Path):
        return {file.resolve() for file in (inputs.iterdir() if inputs.is_dir() else [inputs])}
    document = getattr(inputs, "document", inputs)
    return {Path(file).resolve() for file in getattr(document, "files", ())}


def _earlier_record(folder: Path) -> dict[str, Any]:
    """The record of our earlier result in `folder`, or nothing."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        return dict(record) if "command" in record and isinstance(record["files"], dict) else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _refuse_overwriting(
    folder: Path, names: Iterable[str], earlier: Mapping[str, Any], read: Collection[Path]
) -> None:
    """Raise InputError if saving would replace a user's file, or a scenario that they edited."""
    ours = {RECORD, *earlier["files"]} if earlier else set()
    editable = _scenario_files(earlier.get("inputs")) | _scenario_files(earlier.get("scenarios"))
    clashes: dict[str, list[str]] = {}
    for name in names:
        path = folder / name
        if not os.path.lexists(path):
            continue
        if path.resolve() in read:
            clashes.setdefault("their own input", []).append(name)
        elif name not in ours or path.is_dir():
            clashes.setdefault("files that are no earlier result", []).append(name)
        elif name in editable and not _is_as_written(folder, name, earlier):
            clashes.setdefault("a scenario that has been edited", []).append(name)
    if clashes:
        raise InputError(
            Fault(
                f"The results would overwrite {what} ({', '.join(files)})",
                "Choose another folder for the results.",
                str(folder),
            )
            for what, files in clashes.items()
        )


def _scenario_files(entry: Any) -> set[str]:
    """The files of all scenarios and configs that a part of the record names."""
    if _is_saved_input(entry):
        return {(Path(entry["folder"]) / name).as_posix() for name in entry["files"]}
    parts = entry.values() if isinstance(entry, dict) else ()
    return {name for part in parts for name in _scenario_files(part)}


def _is_as_written(folder: Path, name: str, record: Mapping[str, Any]) -> bool:
    try:
        path = _inside(folder, name)
        return path.is_file() and bool(_checksum(path) == record["files"].get(name))
    except (OSError, ValueError):
        return False


def _inside(folder: Path, name: str) -> Path:
    """The path that a record names, which may not lead out of its folder."""
    if not (folder / name).resolve().is_relative_to(folder.resolve()):
        raise ValueError(f"{name} lies outside the folder")
    return folder / name


def _files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _checksum(path: Path) -> str:
    crc = 0
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            crc = zlib.crc32(chunk, crc)
        return f"{file.tell()} bytes, CRC-32 {crc:08x}"


def _write_json(path: Path, value: Any) -> None:
    text = json.dumps(strict_json(value), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_bytes(text.encode(errors="backslashreplace") + b"\n")
