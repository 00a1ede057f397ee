"""Unit costs, built up from the factors of Table 1 of Guglielminetti et al."""

from dataclasses import dataclass
from typing import NamedTuple

from railsim.model.freight import Yard
from railsim.model.services import Border, Helper, Service, Stage


class Running(NamedTuple):
    length_m: float
    time_s: float
    energy_j: float


class StageCosts(NamedTuple):
    """The costs of one stage: for one train, and then by the wagon and by the gross kg."""

    line: float
    stop: float
    change: float  # of locomotives, and coupling helpers
    per_wagon: float
    per_gross_kg: float

    @property
    def train(self) -> float:
        return self.line + self.stop + self.change


@dataclass(frozen=True)
class CostFactors:
    """Prices of resources in SI units, and how much of them a yard or border uses."""

    driver_per_s: float
    ground_staff_per_s: float
    locomotive_per_s: float  # depreciation and maintenance
    multi_voltage_extra: float  # as a share of that
    shunter_per_s: float
    wagon_per_s: float
    wagon_per_m: float
    energy_per_j: float
    track_per_kg_m: float
    priority_per_m: float
    yard_track_per_wagon: float
    border_track_per_wagon: float
    shunting_w: float
    yard_staff: float
    border_staff: float

    def sorting(self, yard: Yard) -> float:
        """Return the cost of sorting a wagon: staff, shunter and wear of the tracks."""
        per_s = self.yard_staff * self.ground_staff_per_s + self.driver_per_s + self.shunter_per_s
        return (per_s + self.shunting(1.0)) / yard.hump_wagons_s + self.yard_track_per_wagon

    def checking(self, border: Border) -> float:
        """Return the cost of checking a wagon at a border: staff, and upkeep of the tracks."""
        staff = self.border_staff * self.ground_staff_per_s * border.wagon_s
        return staff + self.border_track_per_wagon

    def shunting(self, time_s: float) -> float:
        """Return the cost of the energy for shunting so long."""
        return self.shunting_w * time_s * self.energy_per_j

    def stage(self, service: Service, stage: Stage, run: Running) -> StageCosts:
        """Return a stage's costs from the full train's run, whose energy is shared out by mass."""
        train, length_m = stage.hauled(service.train), run.length_m
        per_kg = self.energy_per_j * run.energy_j / train.mass_kg + self.track_per_kg_m * length_m
        engines = sum(group.count for group in service.train.locomotives)
        extra = self.multi_voltage_extra if service.multi_voltage else 0.0
        own_per_s = self.driver_per_s + engines * self.locomotive_per_s * (1 + extra)
        plain_per_s = self.driver_per_s + engines * self.locomotive_per_s
        line = plain_per_s * run.time_s + per_kg * (train.mass_kg - service.max_kg)
        line += self.extras(service, stage, run)
        change_s = stage.change_s if stage.changes_locomotive else 0.0
        change = own_per_s * change_s + self.shunting(change_s)
        if stage.helper and stage.takes_helper:  # and later leaves it
            moves_s = 2 * stage.helper.coupling_s
            change += self._helper_per_s(stage.helper) * moves_s + self.shunting(moves_s)
        per_wagon = self.wagon_per_s * run.time_s + self.wagon_per_m * length_m
        return StageCosts(line, self.driver_per_s * stage.stop_s, change, per_wagon, per_kg)

    def extras(self, service: Service, stage: Stage, run: Running) -> float:
        """What priority, a multi-voltage locomotive and a helper add to one run of a stage."""
        engines = sum(group.count for group in service.train.locomotives)
        per_s = engines * self.locomotive_per_s * self.multi_voltage_extra * service.multi_voltage
        per_s += self._helper_per_s(stage.helper) if stage.helper else 0.0
        return per_s * run.time_s + self.priority_per_m * run.length_m * service.high_priority

    def _helper_per_s(self, helper: Helper) -> float:
        return self.driver_per_s + helper.locomotives.count * self.locomotive_per_s
