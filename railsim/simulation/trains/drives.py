"""The few numbers from which the kernel can drive a leg again, to give its curve of speed."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from librt.vecs import extend, vec

from railsim.kinematics.legs import Cap
from railsim.simulation.trains.lost_time import Loss

Drive = vec[float]
"""How a leg was driven, as a flat row of numbers. `read_legs` gives them their names."""


class Span(NamedTuple):
    """A limit that the line does not have for every train at all times."""

    start_m: float
    end_m: float
    speed_ms: float
    slow_order: float  # 1, or else 0 for the limit of a node's track


class DrivenLeg(NamedTuple):
    start_s: float
    stop_m: float  # where its authority ended. The next leg may begin while it brakes for that
    brake_m: float  # where that braking begins; at a scheduled stop, the stop itself
    x_m: float
    v_ms: float
    caps: tuple[Cap, ...]
    spans: tuple[Span, ...]
    lost: tuple[tuple[float, ...], ...]  # the start and end of each loss, and its seconds


def drive_of(
    x_m: float, v_ms: float, caps: Sequence[Cap], spans: Sequence[Span], lost: Sequence[Loss]
) -> Drive:
    """Return the drive of a leg that begins at (x, v)."""
    drive = vec[float]((x_m, v_ms, len(caps), len(spans), len(lost)))
    for each in (*caps, *spans):
        drive = extend(drive, each)
    for loss in lost:
        drive = extend(drive, (loss.start_m, loss.end_m, loss.delay_s))
    return drive


def read_legs(driven: list[float]) -> Iterator[DrivenLeg]:
    """Return the legs in a train's `driven`."""
    at = 0
    while at < len(driven):
        start_s, stop_m, brake_m, x_m, v_ms, *counts = driven[at : at + 8]
        caps = at + 8
        spans = caps + 3 * int(counts[0])
        lost = spans + 4 * int(counts[1])
        at = lost + 3 * int(counts[2])
        yield DrivenLeg(
            start_s,
            stop_m,
            brake_m,
            x_m,
            v_ms,
            tuple((driven[i], driven[i + 1], driven[i + 2]) for i in range(caps, spans, 3))
            if spans > caps
            else (),
            tuple(Span(*driven[i : i + 4]) for i in range(spans, lost, 4)) if lost > spans else (),
            tuple(tuple(driven[i : i + 3]) for i in range(lost, at, 3)) if at > lost else (),
        )
