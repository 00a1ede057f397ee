"""A railway simulator: running times, dispatching, yards, capacity and cost.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

from typing import TYPE_CHECKING

from railsim import native

__version__ = "0.2.0"

native.prefer_machine_code()

# Editors and type checkers read the first branch. Python takes the second, which imports each name
# on first use, so that `railsim --help` does not wait for NumPy. A test holds the two together.
if TYPE_CHECKING:
    from railsim.formats.scenario.scenario import Scenario as Scenario
    from railsim.formats.scenario.scenario import load as load
    from railsim.model.errors import Fault as Fault
    from railsim.model.errors import InputError as InputError
    from railsim.model.errors import InputWarning as InputWarning
    from railsim.simulation.train_facts import TrainFacts as TrainFacts
    from railsim.studies.calibration.calibrate import calibrate as calibrate
    from railsim.studies.dispatching.displib import displib as displib
    from railsim.studies.dispatching.schedule import schedule as schedule
    from railsim.studies.lines.capacity import capacity as capacity
    from railsim.studies.lines.delay_formulas import LineFacts as LineFacts
    from railsim.studies.lines.link_cost import link_cost as link_cost
    from railsim.studies.lines.validate_delay import validate_delay as validate_delay
    from railsim.studies.network.assign import assign as assign
    from railsim.studies.network.close_yards import close_yards as close_yards
    from railsim.studies.network.compare import compare as compare
    from railsim.studies.network.design import design as design
    from railsim.studies.result import Result as Result
    from railsim.studies.result import load_result as load_result
    from railsim.studies.run.check import check as check
    from railsim.studies.run.example import example as example
    from railsim.studies.run.export_geojson import export_geojson as export_geojson
    from railsim.studies.run.import_gtfs import import_gtfs as import_gtfs
    from railsim.studies.run.import_osm import import_osm as import_osm
    from railsim.studies.run.simulate import simulate as simulate
    from railsim.studies.running.drive import drive as drive
    from railsim.studies.running.stop_spacing import stop_spacing as stop_spacing
else:
    _HOMES = {
        "Fault": "model.errors",
        "InputWarning": "model.errors",
        "InputError": "model.errors",
        "Scenario": "formats.scenario.scenario",
        "load": "formats.scenario.scenario",
        "Result": "studies.result",
        "load_result": "studies.result",
        "check": "studies.run.check",
        "example": "studies.run.example",
        "simulate": "studies.run.simulate",
        "calibrate": "studies.calibration.calibrate",
        "drive": "studies.running.drive",
        "stop_spacing": "studies.running.stop_spacing",
        "import_gtfs": "studies.run.import_gtfs",
        "import_osm": "studies.run.import_osm",
        "export_geojson": "studies.run.export_geojson",
        "link_cost": "studies.lines.link_cost",
        "capacity": "studies.lines.capacity",
        "validate_delay": "studies.lines.validate_delay",
        "assign": "studies.network.assign",
        "compare": "studies.network.compare",
        "close_yards": "studies.network.close_yards",
        "design": "studies.network.design",
        "schedule": "studies.dispatching.schedule",
        "displib": "studies.dispatching.displib",
        "TrainFacts": "simulation.train_facts",
        "LineFacts": "studies.lines.delay_formulas",
    }
    __all__ = sorted(_HOMES)

    def __getattr__(name):
        from importlib import import_module

        if name not in _HOMES:
            raise AttributeError(f"module 'railsim' has no attribute {name!r}")
        return getattr(import_module(f"railsim.{_HOMES[name]}"), name)

    def __dir__():
        return [*__all__, "__version__"]
