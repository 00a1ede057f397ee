"""What `check` says of weekdays, turns, connections and closures. A-B takes 540 s at best."""

from dataclasses import replace

import pytest
from support.railways import ideal, line, simulate, timetabled

from railsim.model.disturbance import Restriction
from railsim.model.railway import Railway
from railsim.model.traffic import Connection, Turn
from railsim.simulation.timetable_check import timetable_findings

DAY = 86_400


def trip(name, ends, start_s, days=range(7)):
    train = timetabled(name, (ends[0], None, start_s), (ends[1], start_s + 600, None))
    return replace(train, days=frozenset(days))


def causes(*trains, tracks=1, line_tracks=1, reverse_s=0.0, **more):
    network = line([None, tracks, None], tracks=line_tracks)
    railway = Railway("test", network, (ideal(reverse_s=reverse_s),), trains, **more)
    return [finding.cause for finding in timetable_findings(railway)]


def test_trains_clash_only_on_days_when_both_run():
    assert not causes(trip("e", "AB", 0, range(5)), trip("w", "BA", 300, [5, 6]), tracks=2)
    (found,) = causes(trip("e", "AB", 0, range(6)), trip("w", "BA", 300, [5, 6]), tracks=2)
    assert "at 00:05 on Saturday, 330 s before" in found


def test_sundays_last_train_meets_mondays_first():
    (found,) = causes(trip("e", "AB", DAY - 200, [6]), trip("w", "BA", 100, [0]), tracks=2)
    assert "on Monday, 330 s before" in found


@pytest.mark.parametrize("start_s", [1000, DAY - 1500])
def test_standing_stock_keeps_others_off_its_track_unless_it_is_stabled(start_s):
    trains = trip("in", "AB", start_s), trip("out", "BA", (start_s + 3000) % DAY)
    other = trip("other", "CB", (start_s + 1600) % DAY)
    turn = Turn("in", "out", 300)
    (found,) = causes(*trains, other, turns=(turn,))
    assert "'other' is in conflict with 'in' at B, which has no free track" in found
    assert not causes(*trains, other, turns=(turn,), tracks=2)
    assert not causes(*trains, other, turns=(replace(turn, stabled=True),))


def test_stock_stands_over_the_weekend():
    trains = trip("in", "AB", 80_000, [4]), trip("out", "BA", 20_000, [0])
    turns = (Turn("in", "out", 300),)
    (found,) = causes(*trains, trip("other", "CB", 40_000, [6]), turns=turns)
    assert "on Sunday" in found
    assert not causes(*trains, trip("other", "CB", 40_000, [2]), turns=turns)


def test_a_join_and_a_split_share_one_track_without_conflict():
    trains = trip("a", "AB", 0), trip("b", "CB", 200), trip("c", "BA", 900), trip("d", "BC", 960)
    assert not causes(*trains, turns=tuple(Turn(*pair, 60) for pair in ("ac", "bc", "bd")))


def test_the_parts_of_a_join_or_a_split_need_time_between_them():
    """From rest, the 200 m of a train take (2 * 200 / 0.5) ** 0.5 = 28 s to clear."""
    parts = ("a", "A", 0), ("b", "C", 60)  # without slack, so that neither can hurry
    flat_out = (timetabled(n, (at, None, s), ("B", s + 540, None)) for n, at, s in parts)
    trains = *flat_out, trip("c", "BA", 900), trip("d", "BC", 900)
    turns = tuple(Turn(*pair, 60) for pair in ("ac", "bc", "bd"))
    join, split = causes(*trains, turns=turns)
    waits = simulate(line([None, 1, None]), timetable=trains, turns=turns).waits
    held_s = waits.query("train == 'b'").wait_s.sum()
    assert f"'b' needs its way into B {held_s:.0f} s before it may join 'a'" in join
    assert "'d' is to leave B 28 s before 'c'" in split


def test_a_turn_overrules_the_departure_in_the_last_row():
    stays = timetabled("in", ("A", None, 0), ("B", 600, 9000))
    trains = stays, trip("out", "BC", 900), trip("other", "AB", 3000)
    assert causes(*trains)
    assert not causes(*trains, turns=(Turn("in", "out", 60),))


@pytest.mark.parametrize(
    ("ends", "least_s", "reverse_s", "words"),
    [
        ("BA", 300, 0, None),
        ("BA", 420, 0, "needs 420 s and is given 300 s, so 'out' starts 120 s late"),
        ("BA", 60, 360, "needs 360 s to change direction and is given 300 s"),
        ("BC", 60, 360, None),
    ],
)
def test_a_turn_needs_its_least_time_and_that_to_reverse(ends, least_s, reverse_s, words):
    turns = (Turn("in", "out", least_s),)
    found = causes(trip("in", "AB", 0), trip("out", ends, 900), turns=turns, reverse_s=reverse_s)
    assert [words in cause for cause in found] == ([True] if words else [])


def test_a_turn_to_a_train_that_has_just_left_is_doubted():
    trains = trip("in", "AB", 1000), trip("out", "BC", 760)
    (found,) = causes(*trains, turns=(Turn("in", "out", 60),), tracks=2)
    assert "next day's train, as 'out' leaves 840 s before 'in' arrives" in found


def test_a_short_daily_round_is_not_doubted():
    turns = Turn("out", "back", 60), Turn("back", "out", 60)
    assert not causes(trip("out", "BA", 0), trip("back", "AB", 900), turns=turns)


@pytest.mark.parametrize(
    ("change_s", "days", "words"),
    [
        (120, [0], None),
        (300, [0], "needs 300 s and is given 120 s, so 'on' leaves 180 s late"),
        (301, [0], "so it is missed, as 'on' waits 180 s at most"),
        (120, [1], "never applies"),
    ],
)
def test_a_connection_needs_its_time_to_change(change_s, days, words):
    rows = (Connection("B", "in", "on", change_s, 180),)
    trains = trip("in", "AB", 0, [0]), trip("on", "BC", 720, days)
    found = causes(*trains, connections=rows, tracks=2)
    assert [words in cause for cause in found] == ([True] if words else [])


def test_a_closure_hits_the_trains_of_its_day():
    works = (Restriction("A", "B", DAY, DAY + 3600),)
    trains = trip("tuesday", "AB", 3000, [1]), trip("monday", "AB", 2000, [0])
    (found,) = causes(*trains, restrictions=works, days=2)
    assert "'tuesday' reaches B 540 s late even alone, through closures" in found


def test_a_closure_is_listed_also_where_the_train_keeps_its_time():
    (found,) = causes(trip("t", "AB", 3570), restrictions=(Restriction("A", "B", 0, 3600),))
    assert "from A to B at 00:59 on day 1, while it is closed until 01:00" in found


def test_a_closed_track_hits_only_the_trains_that_then_need_the_same_one():
    given = {"restrictions": (Restriction("A", "B", 0, 3600, tracks=1),), "line_tracks": 2}
    assert not causes(trip("e", "AB", 0), trip("w", "BA", 630), **given)
    (found,) = causes(trip("e", "AB", 0), trip("w", "BA", 300), tracks=2, **given)
    assert "between B and A, with 1 of its tracks closed" in found


def test_stock_on_one_through_track_leaves_the_other_to_either_direction():
    trains = trip("in", "AB", 0), trip("out", "BC", 5000)
    trains += (timetabled("through", ("A", None, 2000), ("C", None, None)),)
    turns = (Turn("in", "out", 60),)
    assert simulate(line([None, 2, None], tracks=2), timetable=trains, turns=turns).waits.empty
    assert not causes(*trains, turns=turns, tracks=2, line_tracks=2)
