"""The tables that only a report needs. Each is made when it is first asked for."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from railsim.model.network import Network
from railsim.model.railway import Railway
from railsim.simulation.dispatch.log import Log
from railsim.simulation.tables.speeds import Drives

Details = dict[str, Callable[[], pd.DataFrame]]


def run_details(railway: Railway, log: Log) -> Details:
    """Return the details of a run. Of the log they keep only how the legs were driven."""
    ready_s = np.array([order.ready_s for order in log.trains])
    logged = np.lexsort((np.array(log.numbers), ready_s))  # in the order of the table `trains`
    orders, edges = [log.trains[at] for at in logged.tolist()], np.array(log.driven_edges)
    drives = Drives(
        railway.network,
        [order.name for order in orders],
        [order.train_type for order in orders],
        [order.route for order in orders],
        log.driven.whole(),
        edges[logged],
        edges[logged + 1],
        np.zeros(len(logged)),
    )
    return {"speeds": drives.table, **track_details(railway)}


def track_details(railway: Railway) -> Details:
    """Return the named tracks of the nodes, and the settings that the views need."""
    rules = railway.dispatch
    settings = {"clearance_s": [float(rules.clearance_s)], "running_side": [rules.running_side]}
    return {
        "named_tracks": partial(_named_tracks, railway.network),
        "signalling": partial(pd.DataFrame, settings),
    }


def _named_tracks(network: Network) -> pd.DataFrame:
    rows = [(node.name, track.name) for node in network.nodes for track in node.named_tracks]
    return pd.DataFrame(rows, columns=["node", "track"], dtype=str)
