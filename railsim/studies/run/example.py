"""The shipped examples: listed, or copied to edit."""

import os
from pathlib import Path

from railsim.formats.files.examples import describe, example_files
from railsim.formats.files.staging import staging, swap_in
from railsim.model.errors import Fault, InputError, did_you_mean


def example(
    name: str | None = None, folder: str | os.PathLike[str] | None = None, *, xlsx: bool = False
) -> dict[str, str] | Path:
    """Copy an example and return its folder. Without a name, return each one's description.

    Args:
        name: The example to copy.
        folder: Where to put it; by default a folder of its name. No file is ever overwritten.
        xlsx: Write one workbook, with a sheet for each table.
    """
    examples = example_files()
    if name is None:
        if xlsx or folder is not None:
            raise InputError(Fault("no example is named", f"Name one of {', '.join(examples)}."))
        return {each: describe(file) for each, file in examples.items()}
    if name not in examples:
        remedy = did_you_mean(name, examples, f"Name one of {', '.join(examples)}.")
        raise InputError(Fault(f"there is no example {name!r}", remedy))
    target = Path(os.path.expanduser(name if folder is None else folder))
    _write_new(_as_workbook(examples[name]) if xlsx else _as_files(examples[name]), target)
    return target


def _as_files(config: Path) -> dict[str, bytes]:
    files = sorted(file for file in config.parent.rglob("*") if file.is_file())
    return {file.relative_to(config.parent).as_posix(): file.read_bytes() for file in files}


def _as_workbook(config: Path) -> dict[str, bytes]:
    from railsim.formats.config.document import read_document
    from railsim.formats.config.saving import workbook_files
    from railsim.formats.studies.kinds import kind_of

    return workbook_files(read_document(config, kind_of(config).schema).content())


def _write_new(files: dict[str, bytes], folder: Path) -> None:
    """Write all the files or none. Refuse if one exists, or a config that would hide one.

    Of a YAML file and a workbook with one name, a folder is read as the YAML file alone.
    """
    configs = [Path(name).stem for name in files if Path(name).stem in ("scenario", "config")]
    rivals = [stem + ending for stem in configs for ending in (".yaml", ".yml", ".xlsx")]
    taken = [name for name in dict.fromkeys([*files, *rivals]) if os.path.lexists(folder / name)]
    if taken:
        cause = f"the folder already holds {', '.join(taken)}, and nothing was written"
        raise InputError(Fault(cause, "Name another folder.", str(folder)))
    with staging(folder) as stage:
        for name, content in files.items():
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            (stage / name).write_bytes(content)
        swap_in(stage, folder, files, ())
