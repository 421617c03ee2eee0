import json
import math
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.config.errors import InputError
from companion.config.missions import RawItem, load_mission, mission_from_items
from companion.config.missions.files import parse_document
from companion.config.missions.order import flown_order
from companion.config.missions.saving import plan_of
from drivers.data.command import ItemKind, MissionItem
from drivers.data.geodesy import to_local
from drivers.data.payload import PayloadKind
from drivers.data.pose import GeoPoint

SQUARE = [(46.0, 7.0), (46.001, 7.0), (46.001, 7.001), (46.0, 7.001)]
ROWS = [  # frame, command, seven parameters
    (3, 22, 15, 0, 0, None, 0, 0, 4),
    (2, 178, 1, 1.5, -1, 0, 0, 0, 0),
    (3, 16, 2, 0, 0, None, 46.0005, 7.0002, 6),
    (2, 93, 3, -1, -1, -1, 0, 0, 0),
    (2, 178, 1, -2, -1, 0, 0, 0, 0),
    (0, 19, 5, 0, 50, 0, 46.0006, 7.0003, 510),
    (2, 189, 0, 0, 0, 0, 0, 0, 0),
    (3, 21, 0, 0, 0, None, 46.0007, 7.0004, 0),
]
FLOWN = (
    MissionItem(1, ItemKind.TAKEOFF, None, 4),
    MissionItem(2, ItemKind.SPEED, speed_mps=1.5),
    MissionItem(3, ItemKind.WAYPOINT, (46.0005, 7.0002), 6, wait_s=2),
    MissionItem(4, ItemKind.WAIT, wait_s=3),
    MissionItem(5, ItemKind.SPEED),
    MissionItem(6, ItemKind.WAYPOINT, (46.0006, 7.0003), 510, above_sea=True, wait_s=5),
    MissionItem(8, ItemKind.LAND, (46.0007, 7.0004)),
)
ITEMS = [
    {"type": "SimpleItem", "doJumpId": number, "frame": frame, "command": command, "params": params}
    for number, (frame, command, *params) in enumerate(ROWS, start=1)
]
WAYPOINTS = "QGC WPL 110\n" + "".join(
    "\t".join(map(str, (number, 0, *row, 1))).replace("None", "nan") + "\n"
    for number, row in enumerate([(0, 16, 0, 0, 0, 0, 46, 7, 500), *ROWS])
)


def plan(items=ITEMS, **fence):
    return json.dumps({"fileType": "Plan", "version": 1, "mission": {"version": 2, "items": items}, "geoFence": fence})


def area(corners, inclusion):
    return {"inclusion": inclusion, "polygon": corners}


def raw(command, first=0.0, second=0.0, frame=3, place=(46.0, 7.0), altitude_m=5.0, autocontinue=True):
    return RawItem(7, command, frame, (first, second, 0, 0), *place, altitude_m, autocontinue)


@pytest.fixture
def load(tmp_path):
    def load(content, encoding="utf-8"):
        (tmp_path / "mission").write_bytes(content.encode(encoding))
        return load_mission(tmp_path / "mission")

    return load


SURVEY = {"type": "ComplexItem", "complexItemType": "survey", "TransectStyleComplexItem": {"Items": ITEMS[2:6]}}
OLD_ITEMS = [item | {"params": item["params"][:4], "coordinate": item["params"][4:]} for item in ITEMS]
SAME_MISSION = {
    "plan": plan(),
    "old plan": plan(OLD_ITEMS),
    "survey": plan([*ITEMS[:2], SURVEY, *ITEMS[6:]]),
    "tabs": WAYPOINTS,
    "spaces": WAYPOINTS.replace("\t", "  ").replace("\n", " # a note\r\n\r\n"),
    "commas": WAYPOINTS.replace("\t", ","),
    "semicolons": WAYPOINTS.replace("\t", ";"),
    "quoted fields": re.sub(r"[^\t\n]+", r'"\g<0>"', WAYPOINTS),
    "quoted with commas": re.sub(r"[^\t\n]+", r'"\g<0>"', WAYPOINTS).replace("\t", ","),
    "quoted lines": re.sub(r".+", r'"\g<0>"', WAYPOINTS),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", SAME_MISSION)
def test_every_form_gives_the_same_mission(load, form, encoding):
    assert load(SAME_MISSION[form], encoding).items == FLOWN


def test_a_first_row_that_is_no_home_is_flown(load):
    assert load("QGC WPL 110\n0 1 3 22 0 0 0 0 0 0 5 1").items == (MissionItem(0, ItemKind.TAKEOFF, None, 5),)


@pytest.mark.parametrize(
    ("first", "second", "is_home"),
    [
        ("0 16 0 0 0 0 46 7 500", "3 16 0 0 0 0 46.1 7 5", True),
        ("0 16 0 0 0 0 46 7 500", "0 16 0 0 0 0 46.1 7 520", True),
        ("3 16 0 0 0 0 46 7 0", "3 16 0 0 0 0 46.1 7 5", True),
        ("3 16 0 0 0 0 46 7 5", "3 22 0 0 0 0 0 0 5", True),
        ("3 16 0 0 0 0 46 7 5", "3 16 0 0 0 0 46.1 7 5", False),
        ("10 16 0 0 0 0 46 7 5", "3 16 0 0 0 0 46.1 7 5", False),
        ("0 16 0 0 0 0 46 7 520", "0 16 0 0 0 0 46.1 7 520", False),
    ],
)
def test_a_first_waypoint_is_the_home_only_if_it_is_on_the_ground_or_before_the_take_off(load, first, second, is_home):
    mission = load(f"QGC WPL 110\n0 1 {first} 1\n1 0 {second} 1")
    assert [item.number for item in mission.items] == ([1] if is_home else [0, 1])
    assert any("item 0 is taken for the planned home" in note for note in mission.notes) == is_home


def test_a_heading_of_zero_is_north_only_for_px4(load):
    north = plan([ITEMS[2] | {"params": [0, 2.5, 0, 0, 46, 7, 5]}])
    assert (load(north).items[0].yaw_rad, load(north).items[0].radius_m) == (0, 2.5)
    assert load(north.replace('"version": 2', '"version": 2, "firmwareType": 3')).items[0].yaw_rad is None
    assert [
        item.yaw_rad for item in load("QGC WPL 110\n1 0 3 16 0 0 0 0 46 7 5 1\n2 0 3 16 0 0 0 90 46 7 5 1").items
    ] == [
        None,
        math.pi / 2,
    ]


def test_the_plans_own_speed_home_and_second_fence_are_kept_and_its_rally_points_named(load):
    document = json.loads(plan(polygons=[area(SQUARE, True)] * 2)) | {"rallyPoints": {"points": [[46, 7, 5]]}}
    document["mission"] |= {"hoverSpeed": 1.5, "plannedHomePosition": [46, 7, 500]}
    mission = load(json.dumps(document))
    assert (mission.speed_mps, mission.planned_home, len(mission.fences)) == (1.5, (46, 7, 500), 2)
    assert "passed over: 1 rally point" in mission.notes[-1]


def test_fence_circles_become_polygons_on_the_safe_side(load):
    circles = [{"inclusion": inside, "circle": {"center": SQUARE[0], "radius": 50}} for inside in (True, False)]
    mission = load(plan(polygons=[area(SQUARE, False)], circles=circles))

    def distances_m(places):
        return [math.hypot(*to_local(GeoPoint(*SQUARE[0], 0), GeoPoint(*place, 0))) for place in places]

    square, disc = mission.keep_out
    middles = [((a[0] + b[0]) / 2, (a[1] + b[1]) / 2) for a, b in zip(disc, disc[1:] + disc[:1], strict=True)]
    assert square == tuple(SQUARE)
    assert distances_m([*mission.fence, *middles]) == pytest.approx([50] * 64, abs=0.001)


def test_a_stored_fence_is_split_by_its_corner_counts():
    fence = [raw(5001, 4, place=place) for place in SQUARE] + [raw(5002, 3, place=place) for place in SQUARE[:3]] * 2
    mission = mission_from_items([raw(16), raw(20)], [raw(5000), *fence])
    assert (mission.fence, mission.keep_out) == (tuple(SQUARE), (tuple(SQUARE[:3]),) * 2)
    with pytest.raises(InputError, match="fence item 7: its polygon should have 3 corners"):
        mission_from_items([raw(16)], fence[:-1])


@pytest.mark.parametrize(
    ("item", "message"),
    [
        (raw(177, 99, 1), "it jumps to no item"),
        (raw(84), "NAV_VTOL_TAKEOFF (command 84) cannot be flown"),
        (raw(208), "DO_PARACHUTE (command 208) cannot be flown"),
        (raw(179, place=(0, 0)), "it sets the home to no place"),
        (raw(206, math.inf), "a parameter of inf"),
        (raw(54321), "command 54321 cannot be flown"),
        (raw(16, frame=1), "frame 1 is not supported"),
        (raw(21, frame=1), "frame 1 is not supported"),
        (raw(16, place=(460_000_000, 7)), "4.6e+08, 7 is no latitude and longitude"),
        (raw(16, place=(46, math.nan)), "46, nan is no latitude and longitude"),
        (raw(16, altitude_m=math.inf), "an altitude of inf m"),
        (raw(16, -3), "its wait must be from 0"),
    ],
)
def test_an_item_that_cannot_be_flown_is_refused_by_number(item, message):
    with pytest.raises(InputError, match=re.escape(f"item 7: {message}")):
        mission_from_items([item, raw(21)._replace(number=8)])


@pytest.mark.parametrize(
    ("item", "kinds", "note"),
    [
        (raw(16, autocontinue=False), "waypoint pause", "the mission waits there until you resume"),
        (raw(17), "waypoint pause", "the mission waits there until you resume"),
        (raw(93, -1), "pause", "the vehicle may not know the time of day"),
        (raw(16, altitude_m=0), "waypoint", "an altitude of 0 is taken to mean the present height"),
        (raw(82), "waypoint", "a spline is flown as a plain waypoint"),
        (raw(94), "waypoint", "flown as a waypoint. The payload is NOT set down"),
        (raw(18, 2), "circle", "a circle with no radius"),
        (raw(112, 2), "wait", "the delay is spent in a hover"),
        (raw(115, 90, 10), "turn", "it turns at the vehicle's own rate"),
        (raw(179), "payload", "a return goes to this home"),
        (raw(178, 2, 1), "", "passed over: climbs and descents keep to"),
        (raw(183), "", "passed over: PX4's missions have no DO_SET_SERVO"),
        (raw(216), "", "passed over: PX4's missions have no command 216"),
        (raw(177, 7, 0), "", "passed over: a jump with no repeats"),
    ],
)
def test_an_item_that_is_changed_or_passed_over_gets_a_note(item, kinds, note):
    mission = mission_from_items([item, raw(21)._replace(number=8)])
    assert [each.kind for each in mission.items[:-1]] == kinds.split()
    assert [line.startswith(f"item 7: {note}") for line in mission.notes] == [True]


def numbered(*items):
    return [item._replace(number=number) for number, item in enumerate(items, 1)]


def test_a_survey_keeps_its_camera_items_at_their_places(load):
    def item(command, first=0, frame=2):
        return {"command": command, "frame": frame, "params": [first, 0, None, None, 46, 7, 5]}

    transect = [item(16, frame=3), item(4501, frame=3), item(206, 12.5)]
    survey = {"complexItemType": "CorridorScan", "TransectStyleComplexItem": {"Items": transect * 2}}
    mission = load(plan([item(530), survey, item(201, frame=3)]))
    assert [each.payload or each.kind for each in mission.items] == [530, *("waypoint", "gate", 206) * 2, 195]
    assert mission.items[3].params == (12.5, 0, None, None, 46, 7, 5) and not mission.notes
    assert (mission.items[-1].place, mission.items[-1].altitude_m) == ((46, 7), 5)
    assert mission_from_items(numbered(raw(16), raw(201, place=(0, 0)))).items[1].payload is PayloadKind.LOOK_AT_NOTHING


def flown(*items):
    mission = mission_from_items(numbered(*items))
    return [mission.items[index].number for index in flown_order(mission.items)], mission.notes


def test_jumps_go_by_number_or_tag_and_past_what_was_passed_over():
    assert flown(raw(16), raw(183), raw(16), raw(177, 2, 2), raw(20))[0] == [1, 3, 4, 3, 4, 3, 4, 5]
    assert flown(raw(16), raw(600, 42), raw(16), raw(601, 42, 1))[0] == [1, 3, 4, 3, 4]
    assert flown(raw(177, 3, 1), raw(21), raw(16)) == ([1, 3], ("item 2: NOT FLOWN: a jump leads past",))


def test_an_endless_jump_is_bounded_with_a_note_and_too_many_repeats_are_refused():
    order, notes = flown(raw(16), raw(177, 1, -1))
    assert order.count(1) == 101 and "is taken 100 times" in notes[0]
    assert len(flown(*[raw(16)] * 999, raw(177, 1, -1))[0]) == 3000
    with pytest.raises(InputError, match="over 3000 items"):
        flown(raw(16), raw(177, 1, 5000))


def test_what_follows_a_landing_is_named_and_not_flown():
    order, notes = flown(raw(21), raw(22), raw(16), raw(21))
    assert order == [1] and notes[0].startswith("items 2 to 4: NOT FLOWN: the mission ends with the landing at item 1")


def test_a_saved_plan_is_the_same_mission_with_its_jumps_and_its_fence(load):
    rows = ["0 1 0 16 0 0 0 0 46 7 500 1", "5 0 3 22 0 0 0 0 0 0 5 1", "7 0 10 16 1 2 0 45 46.0001 7 6 1"]
    rows += ["8 0 3 206 5 0 1 0 0 0 0 1", "9 0 3 177 7 2 0 0 0 0 0 1", "10 0 0 5004 3 0 0 0 46.0005 7.0005 0 1"]
    rows += [f"11 0 0 5001 4 0 0 0 {latitude} {longitude} 0 1" for latitude, longitude in SQUARE]
    text = "\n".join(["QGC WPL 110", *rows])
    saved = plan_of(parse_document(text))
    before, after = load(text), load(json.dumps(saved, allow_nan=False))
    assert [item["frame"] for item in saved["mission"]["items"]] == [3, 10, 2, 2]
    assert after.items[3].jump_to == 2 and after.planned_home == (46, 7, 500)
    assert after == replace(
        before,
        items=tuple(
            replace(old, number=new.number, jump_to=new.jump_to)
            for old, new in zip(before.items, after.items, strict=True)
        ),
    )


BAD_FILES = {
    "neither a QGroundControl .plan nor": "",
    "line 1: only `QGC WPL 110` is read": "QGC WPL 120\n",
    "line 5: latitude is '46,0005'; write a decimal point": WAYPOINTS.replace("46.0005", "46,0005"),
    "line 10: it has 11 columns": WAYPOINTS[:-3],
    "1001 items, and the limit is 1000": plan(ITEMS[2:3] * 1001),
    "nothing to fly": plan([]),
    "line 1: this is not valid JSON": plan()[:-9],
    "nested too deeply": "[" * 100_000,
    'fileType is not "Plan"': "{}",
    "mission.version: must be at most 2": plan().replace('"version": 2', '"version": 3'),
    "item 2: the file holds no waypoints for the pattern 'Scan'; draw": plan([ITEMS[0], {"complexItemType": "Scan"}]),
    "item 1: it needs a command, a frame and seven parameters": plan([ITEMS[0] | {"params": [0]}]),
    "fence item 1: its polygon crosses itself": plan(polygon=[SQUARE[index] for index in (0, 2, 1, 3)]),
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_a_bad_file_is_refused_with_the_cause(load, tmp_path, message):
    with pytest.raises(InputError, match=f"^{re.escape(str(tmp_path))}/mission: .*{re.escape(message)}"):
        load(BAD_FILES[message])


@pytest.mark.parametrize("content", [plan(polygons=[area(SQUARE, True)]), WAYPOINTS], ids=["plan", "waypoints"])
@given(at=st.integers(0, 200), value=st.sampled_from(["NaN", "1e999", "-1", "9" * 400, "null", "[]", "{}", "", "5003"]))
def test_any_changed_number_gives_a_finite_mission_or_a_message(tmp_path_factory, content, at, value):
    numbers = list(re.finditer(r"-?[\d.]+", content))
    number, path = numbers[at % len(numbers)], tmp_path_factory.getbasetemp() / "damaged.plan"
    path.write_text(content[: number.start()] + value + content[number.end() :])
    try:
        assert not re.search(r"\b(nan|inf)\b", repr(load_mission(path)))
    except InputError as error:
        assert str(error).startswith(f"{path}: ")
