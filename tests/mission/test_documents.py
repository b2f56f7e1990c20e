import json

import pytest
import yaml

from dpddp_ray.errors import InputError
from dpddp_ray.mission import limits, load_mission

CLEAN = """\
name: café
vehicle: {model: unicycle, speed: 30, max_turn_rate: 0.5}
separation: 10
cost: {control: 0.001}
agents:
- name: "no"
  start: {x: 0, y: -5, heading_deg: 45}
  goal: {x: 270, y: 0}
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        file = tmp_path / "mission.yaml"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_mission(file).document

    return load


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace("0.001", "1e-3"),
        CLEAN.replace("45", "045"),
        CLEAN.replace("-5", "\u22125"),
        CLEAN.replace('"no"', "no"),
        CLEAN.replace("  ", "\xa0\xa0"),
        CLEAN.replace("{x: 0,", "&here {x: 0,").replace("{x: 270, y: 0}", "{<<: {x: 1, y: 0}, x: 270}"),
        f"---\n{CLEAN}obstacles:\n...\n",
    ],
    ids=range(16),
)
def test_untidy_yaml_gives_the_clean_mission(load, content):
    assert load(content) == load(CLEAN)


@pytest.mark.parametrize("options", [{"indent": "\t"}, {"separators": (",", ":")}, {"ensure_ascii": False}])
def test_json_gives_the_same_mission(load, options):
    clean = load(CLEAN.replace("café", "🚁\xa0/\\ud83d\\ude81"))
    assert load(json.dumps(clean, **options)) == clean


def test_a_file_is_never_interpolated(load):
    assert load(CLEAN.replace("café", "${oc.env:HOME}"))["name"] == "${oc.env:HOME}"


def test_a_code_page_is_announced(load, caplog):
    load(CLEAN.encode("cp1252"))
    assert "mission.yaml:1: not UTF-8, so read as Windows-1252" in caplog.text


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("- a\n- b\n", "expected a mission"),
        (CLEAN + "---\n" + CLEAN, ":10: a second document"),
        (CLEAN.replace("  goal", "\tgoal"), ":8: not valid YAML or JSON: it is indented with a tab"),
        (CLEAN.replace("270", "270,5"), "decimal comma"),
        (CLEAN.replace("0.5}", "0.5"), "from line 2"),
        (CLEAN.replace("café", "!!python/object/apply:os.getcwd []"), "a mission is plain data"),
        (CLEAN.replace("café", "Сокол").encode("cp1251"), ":1: the text is in an unknown code page"),
        (CLEAN.replace("10", "1\x070"), ":3: the text holds a control character"),
        ('{"separation": 1,\n "separation": 2}', ":2: separation: repeated key"),
        ('{"separation": NaN}', "must be a finite number"),
        ('{"separation": 1,\n // why\n "steps": 2}', ":2: not valid YAML or JSON: a comment begins with #"),
        ("".join(f"key{number}: 1\n" for number in range(5000)), "limit of 1,000 keys"),
        (CLEAN + "- wrong\n" * 5000, "and many more"),
        (LAUGHS, "aliases expand to more than the limit"),
        ("a: &a [*a]", "no finished anchor"),
        ("a: " + "[" * 100_000, "nested more than 20 levels"),
        (b"PK\x03\x04...", "workbook"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=range(19),
)
def test_an_unreadable_file_is_refused_with_its_cause(load, content, message):
    with pytest.raises(InputError) as caught:
        load(content)
    assert message in str(caught.value)


def test_a_file_past_the_size_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(limits.MISSION_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 32 MiB"):
        load_mission(tmp_path / "huge.yaml")


def test_a_list_past_the_limit_stops_the_reader(load):
    with pytest.raises(InputError, match="'agents' is over the limit of 100,000 entries"):
        load("agents: [" + "a, " * (limits.AGENTS + 1) + "never closed")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.yaml: cannot read the file: no such file"):
        load_mission(tmp_path / "absent.yaml")


QUAD = """\
vehicle: {model: multirotor_3d, max_speed: 1, max_acceleration: 2}
separation: 0.4
agents: [{name: é😀, start: {x: 0, y: 0, z: 1}, goal: {x: 3, y: 0, z: 1}}]
"""


@pytest.mark.parametrize(
    ("typed", "place"),
    [
        ("obstacles: [{shape: box, center: [1,5, 0], size: [1,2, 2]}]", r"obstacles\[0\].center"),
        ("obstacles: [{shape: box, center: [0, 1,5], size: [1,2,2]}]", "center"),
        ("obstacles: [{shape: box, center: [2, 0], size: [1,5 ,2]}]", "size"),
        ("obstacles: [{shape: box, center: &both [1,5,\n  2], size: *both}]", "size"),
        ("obstacles: [{shape: circle, center: [1,5,0], radius: 1}]", "center"),
        ("obstacles: [{shape: sphere, center: [1,5, 0, 2,5], radius: 1}]", "center"),
        ("obstacles: [{shape: circle, center: [9, 9], radius: 1, velocity: [1,5, 0]}]", "velocity"),
        ("obstacles: [{shape: circle, radius: 1, track: [[0, 1,5, 0], [5, 2,5, 0]]}]", r"track\[0\]"),
        ("obstacles: [{shape: polygon, points: [[0,0], [1,5, 2], [0, 3]]}]", r"points\[1\]"),
        ("obstacles: [{shape: circle, center: [9, 9], radius: 1,5}]", "radius"),
        ("bounds: {min: [-2, -1,25], max: [1,5, 3]}", "bounds.max"),
        ("flight_time: {min: 1,5, max: 20,5}", "flight_time.min"),
        ("clearance: 1,5", "clearance"),
    ],
)
def test_a_decimal_comma_is_refused_by_name(load, typed, place):
    with pytest.raises(InputError, match=f"{place}: '1,5' (may hold|has) a decimal comma"):
        load(QUAD + typed)


def test_decimal_commas_in_json_and_before_a_zero(load):
    box = {"shape": "box", "center": [1.5, 0], "size": [1.2, 2]}
    text = json.dumps(load(QUAD) | {"obstacles": [box]}, indent=2)
    for wrong in (text.replace("1.5", "1,5").replace("1.2", "1,2"), text.replace("0.4", "0,4")):
        with pytest.raises(InputError, match="decimal comma"):
            load(wrong)
    with pytest.raises(InputError, match="'1,05' may hold a decimal comma"):
        load(QUAD + "obstacles: [{shape: box, center: [1,05,0], size: [1,2,2]}]")


@pytest.mark.parametrize(
    ("typed", "notices"),
    [
        ("{shape: box, center: [1,5,0], size: [1,2,2], velocity: [0,1]}", 0),
        ("{shape: polygon, points: [[0,0], [1,5], [ 0,7 ]]}", 0),
        ("{shape: circle, center: [1,5], radius: 1, track: [[0,1,5],[4,2,5]]}", 0),
        ("{shape: box, center: [1.5,2, 0], size: [1, 2.5,2]}", 0),
        ("{shape: sphere, center: [1,5, 0], radius: 1}", 1),
        ("{shape: box, center: [1,5, 0], size: [1, 2, 2]}", 1),
    ],
)
def test_a_list_that_fits_only_as_parsed_is_read(load, typed, notices, caplog):
    (obstacle,) = load(f"{QUAD}obstacles: [{typed}]")["obstacles"]
    assert obstacle | yaml.safe_load(typed) == obstacle
    assert caplog.text.count("read as 3 values") == notices
