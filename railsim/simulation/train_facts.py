"""What a user's dispatching policy is told about a train."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class TrainFacts:
    """One of the two trains that a user's policy is asked about.

    Attributes:
        name, train_type, priority, timetabled, origin, destination, length_m, mass_t: What the
            train is, and where it runs.
        waited_s: How long it has waited for this track; negative if it has yet to come up to it.
        delay_s: Its delay so far, against running alone.
        loss_s: An estimate of its further wait if the other train goes first.
    """

    name: str
    train_type: str
    priority: int
    timetabled: bool
    origin: str
    destination: str
    length_m: float
    mass_t: float
    waited_s: float
    delay_s: float
    loss_s: float


UserPolicy = Callable[[TrainFacts, TrainFacts], object]
"""`policy(train, rival)` is true if `train` may go now, and false if it should wait for `rival`."""
