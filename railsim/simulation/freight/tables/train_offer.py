"""One day of the freight trains that ran, as a timetable."""

from collections.abc import Sequence

from railsim.model.clock import clock
from railsim.model.columns import Columns, from_rows
from railsim.model.units import DAY
from railsim.simulation.freight.wagons import WagonLeg
from railsim.simulation.freight.yard_map import YardMap

COLUMNS = ["train", "train_type", "node", "arrival", "departure"]


def train_offer(yard_map: YardMap, legs: Sequence[WagonLeg]) -> Columns:
    """The trains that left in the last 24 hours of the release, in the table `timetable`'s form.

    Where the first train leaves later than that, the 24 hours begin with it.
    """
    first_s = min((leg.departure_s for leg in legs), default=0.0)
    from_s = max((yard_map.railway.days - 1) * DAY, first_s)
    day = [leg for leg in legs if from_s <= leg.departure_s < from_s + DAY]
    rows = []
    for leg in sorted(day, key=lambda leg: leg.departure_s % DAY):
        train = leg.train, yard_map.depot(yard_map.index[leg.start]).train_type
        midnight_s = round(leg.departure_s) // DAY * DAY
        rows.append((*train, leg.start, "", clock(round(leg.departure_s - midnight_s))))
        rows.append((*train, leg.end, clock(round(leg.arrival_s - midnight_s)), ""))
    return from_rows(COLUMNS, rows)
