"""Feeds that are valid, or nearly so, and yet mislead a plain reading."""

import math
import warnings

import numpy as np
import pytest
from click.testing import CliRunner
from support.made_feeds import DATE, imported, lat_lon, lengths_km, route, shapes, write_feed

import railsim
from railsim.cli.main import main
from railsim.formats.gtfs.geometry import Line, points
from railsim.formats.gtfs.shapes import without_strays

TRIP = "A 8:00, B 8:10, C 8:20"
STOP_TIMES = "trip_id,stop_id,stop_sequence,departure_time"


def modes(folder):
    kinds = (0, 1, 2, 3, 109, 401)
    return write_feed(
        folder,
        {f"t{kind}": f"A {hour}:00, B {hour}:10" for hour, kind in enumerate(kinds)},
        routes="route_id,route_type\n" + "\n".join(f"r{kind},{kind}" for kind in kinds),
        trips="trip_id,route_id,service_id\n" + "\n".join(f"t{k},r{k},week" for k in kinds),
    )


@pytest.mark.parametrize(
    ("types", "expected"),
    [(0, ["t0"]), (1, ["t1", "t401"]), (401, ["t401"]), ([0, 2], ["t0", "t2", "t109"])],
)
def test_route_types_take_the_place_of_rail(tmp_path, types, expected):
    result = railsim.import_gtfs(modes(tmp_path), DATE, route_types=types)
    assert result.trips["train"].tolist() == expected
    assert result.summary["trips_not_rail"] == 6 - len(expected)


def test_the_command_takes_route_types(tmp_path):
    arguments = ["import-gtfs", str(modes(tmp_path)), "--date", DATE, "--no-report"]
    arguments += ["-o", str(tmp_path / "out"), "--route-type"]
    assert "Imported 1 rail trip" in CliRunner().invoke(main, [*arguments, "0"]).output
    assert "no route of type 7" in CliRunner().invoke(main, [*arguments, "7"]).output
    with pytest.raises(railsim.InputError, match="route_types is 'metro'"):
        railsim.import_gtfs(tmp_path / "feed", DATE, route_types="metro")


def test_a_trips_own_type_overrules_its_routes(tmp_path):
    result = imported(
        tmp_path,
        {"train": TRIP, "bus": "A 9:00, D 9:50", "extra": "A 10:00, B 10:10"},
        routes="route_id,route_type\nr,2\nroad,3",
        trips="trip_id,route_id,service_id,trip_route_type\n"
        "train,r,week,\nbus,r,week,714\nextra,road,week,106",
    )
    assert result.trips["train"].tolist() == ["train", "extra"]
    assert set(lengths_km(result)) == {"AB", "BC"}


def test_copies_of_a_trip_are_one_train(tmp_path):
    runs = dict.fromkeys("abcd", TRIP) | {"e": "A 8:01, B 8:11, C 8:21"}
    trips = "trip_id,route_id,service_id,trip_short_name\n"
    trips += "a,r,week,7\nb,r,week,7\nc,r,week,7\nd,r,week,8\ne,r,week,9"
    with pytest.warns(railsim.InputWarning) as caught:
        result = imported(tmp_path, runs, trips=trips)
    assert result.trips["train"].tolist() == ["7+8", "9"]
    assert result.summary["trips_duplicated"] == 2
    copies, twins = (str(warning.message) for warning in caught)
    assert "2 copies of other trips: b and c" in copies
    assert "run coupled: 7+8" in twins


def test_headways_that_repeat_each_other_give_each_departure_once(tmp_path):
    periods = "trip_id,start_time,end_time,headway_secs\na,6:00,8:00,3600\nb,7:00,9:00,3600"
    with pytest.warns(railsim.InputWarning, match="1 copy"):
        result = imported(tmp_path, dict.fromkeys("ab", TRIP), frequencies=periods)
    assert result.trips["train"].tolist() == ["a 06:00", "a 07:00", "b 08:00"]


def test_trips_on_demand_are_left_out(tmp_path):
    stop_times = (
        f"{STOP_TIMES},start_pickup_drop_off_window,end_pickup_drop_off_window,location_id\n"
        "t,A,1,8:00,,,\nt,B,2,,8:05,8:15,\nt,C,3,8:20,,,\n"
        "window,A,1,,8:00,9:00,\nwindow,B,2,,8:00,9:00,\n"
        "zone,A,1,8:00,,,\nzone,,2,,8:00,9:00,hills"
    )
    with pytest.warns(railsim.InputWarning, match="2 trips on demand: window and zone"):
        result = imported(
            tmp_path, dict.fromkeys(["t", "window", "zone"], TRIP), stop_times=stop_times
        )
    assert (route(result, "t"), result.summary["trips"]) == ("ABC", 1)
    assert (result.summary["trips_on_demand"], result.summary["trips_without_stops"]) == (2, 0)


@pytest.mark.parametrize(
    "strays", [[(5, 60)], [(5, 3)], [(18, 0)], [(5, 8), (5.1, 8)], [(5, 9), (5, -9)], [(-1111, 0)]]
)
def test_stray_points_of_a_shape_are_dropped(tmp_path, strays):
    line = [(km / 2, 0) for km in range(41)]
    with pytest.warns(railsim.InputWarning, match="stray points.* 1 shape: t"):
        result = imported(tmp_path, {"t": TRIP}, shapes=shapes(t=line[:10] + strays + line[11:]))
    assert lengths_km(result) == pytest.approx({"AB": 10, "BC": 10}, abs=0.01)


@pytest.mark.parametrize(
    "line",
    [
        [(0, 0), (5, 0), (10, 0), (12.5, 8.7), (15, 0), (20, 0)],
        [(0, 0), (5, 0), (10, 8.7), (15, 0), (20, 0)],
        [(0, 0), (5, 0), (5, -8.7), (5, 0), (10, 0), (15, 0), (20, 0)],
    ],
)
def test_a_spike_of_a_coarse_shape_is_dropped(tmp_path, line):
    with pytest.warns(railsim.InputWarning, match="stray points.* 1 shape: t"):
        result = imported(tmp_path, {"t": TRIP}, shapes=shapes(t=line))
    assert lengths_km(result) == pytest.approx({"AB": 10, "BC": 10}, abs=0.01)


@pytest.mark.parametrize(
    "line",
    [
        [(0, 0), (5, 0), (10, 0), (15, 0), (11, 3), (7, 6), (3, 9)],
        [(0, 0), (5, 0), (12, 0), (7, 0.5), (14, 1), (19, 1)],
        [(0, 0), (5, 0), (10, 4), (15, 0), (20, 0)],
    ],
    ids=["reversal", "zigzag", "bend"],
)
def test_the_real_turns_of_a_coarse_shape_stay(line):
    shape = Line(points(*(np.array(line).T[::-1] / 111.2)))
    assert without_strays(shape, ()) is shape


def test_a_spur_to_a_station_is_no_stray(tmp_path):
    line = [(km / 2, 0) for km in range(41)]
    places = {"A": (0, 0), "B": (10, 4), "C": (20, 0)}
    with warnings.catch_warnings(action="error"):
        spur = shapes(t=[*line[:21], (10, 4), *line[20:]])
        result = imported(tmp_path, {"t": TRIP}, places, shapes=spur)
    assert lengths_km(result) == pytest.approx({"AB": 14, "BC": 14}, abs=0.01)


def test_a_detour_that_no_train_could_run_in_time_is_set_aside(tmp_path):
    detour = [(0, 0), *((2, km) for km in range(60)), *((8, 60 - km) for km in range(61)), (20, 0)]
    with pytest.warns(railsim.InputWarning, match="could run in time: A to B"):
        result = imported(tmp_path, {"t": TRIP}, shapes=shapes(t=detour))
    assert lengths_km(result) == pytest.approx({"AB": 10, "BC": 10}, abs=0.01)


def stated(folder, **distances):
    """One trip for each pair of neighbours, 10 km apart, with this stated distance."""
    rows = [f"{t},{t[0]},1,8:00,0\n{t},{t[1]},2,8:30,{far}" for t, far in distances.items()]
    places = {name: (10 * at, 0) for at, name in enumerate("ABCDEFG")}
    stop_times = "\n".join([f"{STOP_TIMES},shape_dist_traveled", *rows])
    return imported(folder, dict.fromkeys(distances, TRIP), places, stop_times=stop_times)


def test_no_unit_makes_the_track_shorter_than_the_straight_line(tmp_path):
    assert lengths_km(stated(tmp_path, AB=9.4)) == {"AB": 15.128}


def test_a_winding_line_has_the_unit_of_the_straight_one(tmp_path):
    assert lengths_km(stated(tmp_path, AB=6.5, BC=11)) == {"AB": 10.461, "BC": 17.703}


def test_one_faulty_trip_does_not_change_the_feeds_unit(tmp_path):
    with pytest.warns(railsim.InputWarning, match="feed's unit: F to G"):
        result = stated(tmp_path, AB=11, BC=11, CD=11, DE=11, EF=11, FG=7)
    assert list(lengths_km(result).values()) == [11] * 5 + [10]


def test_namesakes_called_at_in_turn_stay_apart_with_their_own_platforms(tmp_path):
    places = {"up1": 0, "down1": 0.02, "up2": 0.4, "down2": 0.42}
    stops = [f"{key},Bridge,{lat_lon(km, 0)}" for key, km in places.items()]
    stops = "\n".join(["stop_id,stop_name,stop_lat,stop_lon", *stops, f"C,C,{lat_lon(9, 0)}"])
    runs = {"up": "up1 8:00, up2 8:02, C 8:12", "down": "C 9:00, down2 9:10, down1 9:12"}
    result = imported(tmp_path, runs, stops=stops)
    assert sorted(result.stations["stop_ids"]) == ["C", "down1; up1", "down2; up2"]


def test_lines_that_fan_out_from_an_interchange_stay_apart(tmp_path):
    places = {"I": (0, 0), "P": (2, 0.4), "Q": (5, 0)}
    lines = shapes(red=[(0, 0), (2, 0.4)], blue=[(0, 0), (5, 0)])
    runs = {"red": "I 8:00, P 8:03", "blue": "I 8:00, Q 8:06"}
    assert set(lengths_km(imported(tmp_path, runs, places, shapes=lines))) == {"IP", "IQ"}


def bow(north_km):
    return [(x / 4, north_km * math.sin(math.pi * x / 24) ** 0.2) for x in range(24)] + [(6, 0)]


@pytest.mark.parametrize(("north_km", "expected"), [(0.5, "IJ"), (0.05, "IPJ")])
def test_a_line_beside_another_keeps_its_own_track(tmp_path, north_km, expected):
    places = {"I": (0, 0), "P": (3, 0), "J": (6, 0)}
    runs = {"red": "I 8:00, P 8:04, J 8:08", "blue": "I 8:00, J 8:07"}
    result = imported(tmp_path, runs, places, shapes=shapes(red=bow(0), blue=bow(north_km)))
    assert route(result, "blue") == expected


@pytest.mark.parametrize(("north_km", "sections"), [(0.06, 3), (0.005, 1)])
def test_two_lines_between_the_same_two_interchanges(tmp_path, north_km, sections):
    stops = [f"{n}{line},{n},{lat_lon(km, 0)}" for n, km in (("I", 0), ("J", 6)) for line in "12"]
    result = imported(
        tmp_path,
        {"red": "I1 8:00, J1 8:07", "blue": "I2 8:00, J2 8:08"},
        stops="\n".join(["stop_id,stop_name,stop_lat,stop_lon", *stops]),
        routes="route_id,route_type\n1,2\n2,2",
        trips="trip_id,route_id,service_id,shape_id\nred,1,week,red\nblue,2,week,blue",
        shapes=shapes(red=bow(0), blue=bow(north_km)),
    )
    assert len(result.links) == sections
    assert result.trips["distance_km"].tolist() == pytest.approx([6, 6], abs=0.02)
    delay_s = railsim.simulate(result.scenarios["."]).summary["mean_delay_s"]
    assert (delay_s == 0) == (sections == 3)
