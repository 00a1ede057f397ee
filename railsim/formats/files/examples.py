"""The examples that ship with railsim."""

from pathlib import Path

from railsim.formats.files.text import read_text

CONFIG_NAMES = ("scenario.yaml", "config.yaml")


def _home() -> Path:
    """Return the examples' folder: `railsim/configs` in a wheel, `configs` in a checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def example_files() -> dict[str, Path]:
    """The YAML file of each example, by the example's name."""
    files = (file for name in reversed(CONFIG_NAMES) for file in _home().glob(f"*/{name}"))
    return dict(sorted({file.parent.name: file for file in files}.items()))


def displib_example() -> Path:
    """The example problem of `displib`."""
    return _home() / "displib" / "example.json"


def describe(file: Path) -> str:
    """The comment on the first line of an example."""
    line = read_text(file).partition("\n")[0]
    return line.lstrip("# ") if line.startswith("#") else ""
