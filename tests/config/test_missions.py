import json
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.config.errors import InputError
from companion.config.missions import RawItem, load_mission, mission_from_items
from companion.config.missions.items import CAMERA_REMEDIES
from drivers.data.command import ItemKind, MissionItem
from drivers.data.geodesy import to_local
from drivers.data.pose import GeoPoint
from drivers.fleet.codec.commands import MAX_REASON_BYTES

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
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", SAME_MISSION)
def test_every_form_gives_the_same_mission(load, form, encoding):
    assert load(SAME_MISSION[form], encoding).items == FLOWN


def test_a_first_row_that_is_no_home_is_flown(load):
    assert load("QGC WPL 110\n0 1 3 22 0 0 0 0 0 0 5 1").items == (MissionItem(0, ItemKind.TAKEOFF, None, 5),)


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
        (raw(177), "DO_JUMP (command 177) cannot be flown"),
        (raw(54321), "command 54321 cannot be flown"),
        (raw(16, frame=10), "its altitude is above terrain"),
        (raw(16, frame=1), "frame 1 is not supported"),
        (raw(21, frame=1), "frame 1 is not supported"),
        (raw(16, place=(460_000_000, 7)), "4.6e+08, 7 is no latitude and longitude"),
        (raw(16, place=(46, math.nan)), "46, nan is no latitude and longitude"),
        (raw(16, altitude_m=math.inf), "an altitude of inf m"),
        (raw(16, -3), "its wait must be from 0"),
        (raw(16, autocontinue=False), "it waits for the operator"),
        (raw(17), "an unlimited loiter"),
        (raw(93, -1), "it waits for a time of day"),
        (raw(178, 2, 1), "it sets a climb or descent speed"),
    ],
)
def test_an_item_that_cannot_be_flown_is_refused_by_number(item, message):
    with pytest.raises(InputError, match=re.escape(f"item 7: {message}")):
        mission_from_items([item, raw(21)._replace(number=8)])


def test_a_survey_is_told_once_what_to_switch_off_and_its_other_faults_still_show(load):
    def item(command, frame=2):
        return {"command": command, "frame": frame, "params": [0, 0, 0, 0, 46, 7, 5]}

    def survey(*leg):
        return {"complexItemType": "survey", "TransectStyleComplexItem": {"Items": [*leg] * 20}}

    with pytest.raises(InputError) as refusal:
        load(plan([item(530), item(205), survey(item(16, 3), item(4501, 3), item(206)), item(177)]))
    settings, photos, jump = str(refusal.value).splitlines()
    assert re.search("item 1: SET_CAMERA_MODE .* and 1 more .* untick Mode and Gimbal", settings)
    assert re.search("item 4: CONDITION_GATE .* and 39 more .* Manual camera and set Trigger Dist to 0", photos)
    assert "item 63: DO_JUMP" in jump
    assert len(load(plan([survey(item(16, 3))])).items) == 20


@pytest.mark.parametrize("command", CAMERA_REMEDIES)
def test_a_camera_remedy_fits_the_answer_about_a_stored_mission(command):
    with pytest.raises(InputError, match=r"^item 1000: ") as refusal:
        mission_from_items([raw(command)._replace(number=1000)] * 1000)
    assert len(str(refusal.value).encode()) <= MAX_REASON_BYTES


BAD_FILES = {
    "neither a QGroundControl .plan nor": "",
    "line 1: only `QGC WPL 110` is read": "QGC WPL 120\n",
    "line 5: latitude is '46,0005'; write a decimal point": WAYPOINTS.replace("46.0005", "46,0005"),
    "line 10: it has 11 columns": WAYPOINTS[:-3],
    "item 9: it comes after the landing at item 8": WAYPOINTS + "9 0 3 22 0 0 0 0 0 0 5 1",
    "1001 items, and the limit is 1000": plan(ITEMS[2:3] * 1001),
    "nothing to fly": plan([]),
    "line 1: this is not valid JSON": plan()[:-9],
    "nested too deeply": "[" * 100_000,
    'fileType is not "Plan"': "{}",
    "mission.version: must be at most 2": plan().replace('"version": 2', '"version": 3'),
    "item 2: the file holds no waypoints for the pattern 'Scan'; draw": plan([ITEMS[0], {"complexItemType": "Scan"}]),
    "item 1: it needs a command, a frame and seven parameters": plan([ITEMS[0] | {"params": [0]}]),
    "fence item 2: it is a second area to stay inside": plan(polygons=[area(SQUARE, True)] * 2),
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
