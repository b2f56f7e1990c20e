import csv
import io
import json

import numpy as np
import pytest

from dpddp_ray.errors import InputError
from dpddp_ray.mission import load_mission
from dpddp_ray.mission.tables import read_table
from tests.builders import agent, document

CLEAN = """\
name,start_x,start_y,start_heading_deg,goal_x,goal_y,goal_heading_deg
007,0.5,0,0,1270.25,0,0
Zoë,0,-30,45,270,30,
"""
AGENTS = [agent("007", (0.5, 0, 0), (1270.25, 0, 0)), agent("Zoë", (0, -30, 45), (270, 30))]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def load(content, **changes):
        (tmp_path / "team.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "mission.json").write_text(json.dumps(document(agents="team.csv", **changes)))
        return load_mission(tmp_path / "mission.json").document["agents"]

    return load


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        GERMAN.encode("cp1252"),
        "sep=;\n" + GERMAN.replace("1270", "1\u202f270"),
        CLEAN.replace("0.5", '"0,5"').replace("1270.25", '"1270,25"'),
        CLEAN.replace("1270.25", '"1,270.25"'),
        GERMAN.replace("1270", "1.270"),
        CLEAN.replace("name,start_x", "NAME,Start X"),
        "Team, March; draft\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("\n", ",pilot\n"),
        CLEAN.replace("0.5", "5E-1").replace("-30", "\u221230"),
        CLEAN.replace("Zoë", CLEAN.splitlines()[0] + "\n# second team\nZoë"),
    ],
    ids=range(15),
)
def test_an_untidy_table_gives_the_clean_agents(load, content):
    assert load(content) == AGENTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("goal_y", "gaol_y"), ":1: unknown column 'gaol_y'; did you mean 'goal_y'?"),
        (CLEAN.replace("goal_heading_deg", "goal_heading"), "did you mean 'goal_heading_deg'?"),
        (CLEAN.replace("goal_y", "goal_x"), ":1: repeated column 'goal_x'"),
        (CLEAN.replace("Zoë", "007"), ":3: name: repeated name '007'"),
        (CLEAN.replace("-30", ""), ":3: start_y: missing"),
        (CLEAN.replace("30,\n", "30,NaN\n"), ":3: goal_heading_deg: must be a finite number"),
        (CLEAN.replace("-30", "1e999"), ":3: start_y: must be a finite number"),
        (CLEAN.replace("-30", "30 m"), ":3: start_y: expected a number, not '30 m'"),
        (CLEAN.replace("0.5", "0,5"), ":2: the row has 8 cells, but the header has 7"),
        (CLEAN.replace("1270.25", '"1,270"'), ":2: goal_x: the comma in '1,270' may mark decimals or thousands"),
        (GERMAN.replace("1270,25", "1.270"), ":2: goal_x: the point in '1.270' may mark decimals or thousands"),
        (CLEAN.replace("007", '"007'), "a quotation mark is never closed"),
        (CLEAN + "Total,0.5,-30,45,1540.25,30,0", ":4: this row holds the columns' totals"),
        (CLEAN.splitlines()[0], "no rows under the header"),
        (CLEAN.split("\n", 1)[1], "found no header"),
    ],
    ids=lambda value: value[-20:],
)
def test_an_unclear_table_is_refused_with_its_line(load, content, message):
    with pytest.raises(InputError) as caught:
        load(content)
    assert message in str(caught.value)


def test_the_columns_follow_the_model(load):
    quad = {"model": "multirotor_3d", "max_speed": 5, "max_acceleration": 2}
    (entry,) = load("start_x,start_y,start_z,goal_x,goal_y,goal_z\n1,2,3,4,5,6\n", vehicle=quad)
    assert entry == {"name": "uav1", "start": {"x": 1, "y": 2, "z": 3}, "goal": {"x": 4, "y": 5, "z": 6}}


@pytest.mark.parametrize("seed", range(12))
def test_any_dialect_reads_back_exactly(seed, tmp_path):
    rng = np.random.default_rng(seed)
    delimiter, mark = ",;\t|"[seed % 4], ".,"[seed % 3 == 0]
    values = rng.normal(size=30) * 10.0 ** rng.integers(-8, 8, 30)
    names = ["".join(rng.choice(list("ab,;\"'#é 7|"), 5)).strip() for _ in values]
    text = io.StringIO()
    rows = [(name, repr(value).replace(".", mark)) for name, value in zip(names, values.tolist(), strict=True)]
    csv.writer(text, delimiter=delimiter).writerows([("Title",), ("Agent", "T"), *rows])
    (tmp_path / "t.csv").write_bytes(text.getvalue().encode(rng.choice(["utf-8", "utf-16", "utf-8-sig"])))
    table = read_table(tmp_path / "t.csv", ["agent", "t"], ["agent"], names=names)
    assert table.columns["agent"].tolist() == names
    assert table.columns["t"].tolist() == values.tolist()
    assert table.lines.tolist() == list(range(3, 33))


HEADER = "name,start_x,start_y,start_heading_deg,goal_x,goal_y\n"
A, B, C = "a,0,0,0,270,0\n", "b,270,50,180,0,50\n", "c,0,100,0,270,100\n"
COMMENTS = [
    "# b,270,50,180,0,50",
    "#b,270,50,180,0,50",
    "  ## b,270,50,180,0,50",
    "// b,270,50,180,0,50",
    "% b,270,50,180,0,50",
    "\uff03 b,270,50,180,0,50",
    "'# b,270,50,180,0,50",
    "# b,270,50,180,0,50,sold,broken",
    "# second wave, from the north",
    "# second wave,,,,,",
    "#2 wave,,,,,",
    ",# second wave,,,,",
    "# one, two, three, four, five, six",
    '# the 5" ones,"left open',
    '"# second wave, from the north",,,,,',
    '"# two\nlines",,,,,',
    '"# b","270","50","180","0","50"',
    "# columns: name, start_x, start_y, start_heading_deg, goal_x, goal_y",
    "# name,start_x,start_y,start_heading_deg,goal_x,goal_y",
    "# goal_y,goal_x,start_heading_deg,start_y,start_x,name",
    "#,,,,,",
    "#####",
]


@pytest.mark.parametrize("comment", COMMENTS)
def test_a_comment_is_passed_over_in_any_place_and_with_any_delimiter(comment, tmp_path):
    for delimiter in ",;\t|":
        for place in range(4):
            lines = [HEADER, A, C]
            lines.insert(place, comment + "\n")
            (tmp_path / "t.csv").write_text("".join(lines).replace(",", delimiter))
            table = read_table(tmp_path / "t.csv", HEADER.strip().split(",")[1:], ["name"])
            assert (table.columns["name"].tolist(), table.columns["goal_y"].tolist()) == (["a", "c"], [0, 100])
            assert table.lines[1] == (3 if place == 3 else 4 + comment.count("\n"))


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("#1 #2 #3", "#1 #2 #3"),
        ("lead #1 #2", "lead #1 #2"),
        ("1 #2 3", "1 3"),
        ("#1 ##2 #3", "#1 #3"),
        ("#red #green #blue", "#red #green #blue"),
        ('a "#red" #c', "a #red"),
    ],
)
def test_a_name_may_begin_with_a_hash(load, typed, read):
    rows = [name + row[1:] for name, row in zip(typed.split(), (A, B, C), strict=True)]
    assert [entry["name"] for entry in load(HEADER + "".join(rows))] == read.split()


def table_of(text, required=("x", "y"), **options):
    return read_table("t.csv", required, ["name"], data=text.encode(), **options)


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1,2\n#3,4\n# -3,4\n5,7 # the last\n",
        "# x y\n1 2\n  5   7\n",
        "# columns: x, y\n1,2\n5,7,# the last\n",
        "# notes\n" * 200 + "x,y\n1,2\n5,7",
        "colour,x,y\n#ff0000,1,2\n#00ff00,5,7\n",
        "#,x,y\n1,1,2\n2,5,7\n",
        'x,y,note\n1,2,"one\n# two"\n5,7,\n',
    ],
)
def test_comments_in_a_table_without_names(text):
    assert {name: column.tolist() for name, column in table_of(text).columns.items()} == {"x": [1, 5], "y": [2, 7]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n#REF!,4\n", ":3: x: expected a number, not '#REF!'"),
        ("x,y\n1,2\n#####,4\n", ":3: x: expected a number"),
        ("1,2\nx,y\n3,4\n", ":1: this row stands above the header"),
        ("x,y\n# 1,2\n", "every row under the header is a comment"),
    ],
)
def test_values_are_never_taken_for_a_comment_or_a_title(text, message):
    with pytest.raises(InputError, match=message):
        table_of(text)


@pytest.mark.parametrize("label", ["Somme", "Jumla", "Samtals", "ИТОГО:", "合計", "ጠቅላላ", "மொத்தம்", "Σ", "=", ""])
@pytest.mark.parametrize("team", [("a", "b"), ("uav1", "uav2"), ("east", "west")])
def test_a_row_of_sums_is_refused_whatever_its_label(load, label, team):
    with pytest.raises(InputError, match=r":4: this row holds the columns' totals.*remove it, or"):
        load(HEADER + team[0] + A[1:] + team[1] + B[1:] + label + ",270,50,180,270,50\n")


@pytest.mark.parametrize("seed", range(30))
def test_sums_and_means_as_a_spreadsheet_rounds_them_are_found_in_any_place(seed):
    rng = np.random.default_rng(seed)
    values, decimals = rng.uniform(-500, 900, (rng.choice([4, 9, 300]), 4)), rng.integers(1, 4)
    aggregate, named = (np.sum, np.mean)[seed % 3 == 0], seed % 2
    end = len(values) if aggregate is np.mean else rng.integers(3, len(values) + 1)

    def text(rows):
        lines = [f"{name}," * named + ",".join(f"{value:.{decimals}f}" for value in row) for name, row in rows]
        return "\n".join(["name," * named + "x,y,z,t", *lines])

    rows = [("".join(rng.choice(list("abcdefgh"), 9)), row) for row in values]
    assert len(table_of(text(rows), "xyzt").lines) == len(values)
    rows.insert(end, ("Wastani", aggregate(values[:end], axis=0)))
    with pytest.raises(InputError, match=f"t.csv:{end + 2}: this row holds the columns' totals"):
        table_of(text(rows), "xyzt")


@pytest.mark.parametrize(
    ("rows", "lines"),
    [
        ("a,1,20 b,3,50 Kati,4,70 c,5,10 d,7,30 Kati.,12,40 Jumla,16,110", [4, 7, 8]),
        ("Total,4,70 a,1,20 b,3,50", [2]),
        ("a,1,20 #b,3,50 c,5,10 Jumla,9,80", [5]),
        ("a,0,0 b,0,100 Average,0,50", [4]),
        ("a,1,20 b,3,10 Min,1,10 Max,3,20", [4, 5]),
        ("a,1,20 b,3,50 Total,4,0", [4]),
        ("a,1,20 Total,1,20", [3]),
    ],
)
def test_subtotals_and_other_aggregates_are_refused(rows, lines):
    with pytest.raises(InputError) as caught:
        table_of("\n".join(["name,x,y", *rows.split()]))
    assert [int(problem.split(":")[1]) for problem in caught.value.problems] == lines


@pytest.mark.parametrize(
    "rows",
    [
        "name,x,y uav1,12.5,20 uav2,3.25,51 uav3,15.75,71",
        "name,x,y a,12,20 b,3,51 c,15,71",
        "name,x,y left,0,-30 right,0,30 middle,0,0",
        "name,x,y uav1,0,0 uav2,0,100 leader,0,50",
        "name,x,y Anna,0,10 Ben,0,20 Summer,0,30",
        "name,x,y Anna,5,0 Ben,5,50 Max,5,100",
        "name,x,y a,1,20 b,3,50 Total,9,9",
        "name,x,y Anna,0,10 Ben,0,20 Max,0,30 Min,0,40 Sam,0,50",
        "name,x,y north,137.5,145 east,145,137.5 south,137.5,130 west,130,137.5 hub,137.5,137.5",
        "name,x,y uav1,47.3917,8.5405 leader,47.3909,8.5406",
        "name,x,y leader,0,0 uav1,5,5",
        "x,y 0,0 15,0 0,25 15,25",
        "x,y 0,0 0.25,125 0.5,250 0.75,375",
        "x,y 500000,5200000 500100,5200100 500050,5200050",
        "x,y 7,7 7,7",
    ],
)
def test_a_real_row_may_be_a_sum_or_a_mean(rows):
    assert len(table_of("\n".join(rows.split())).lines) == len(rows.split()) - 1


@pytest.mark.parametrize("last", ["Jumla,0,30", "Total,7,7"])
def test_a_last_row_in_doubt_is_read_with_a_notice(last, caplog):
    assert len(table_of(f"name,x,y\na,0,10\nb,0,20\n{last}").lines) == 3
    assert "t.csv:4: this row is read like any other; remove it if it holds totals" in caplog.text


def test_a_caller_renames_columns():
    text = "Name;Time [ms];X;Y\nb;0;1,250;1e-5\na;250;-12,5;1,25E+3\nb;500;;7\n"
    table = table_of(text, [("t", "ms"), "x", "y"], rename=lambda name: {"time_[ms]": "ms"}.get(name, name))
    assert table.header == ("name", "ms", "x", "y") and table.columns["ms"].tolist() == [0, 250, 500]
    assert {name: rows.tolist() for name, rows in table.rows_by("name").items()} == {"b": [0, 2], "a": [1]}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_the_stream_may_break_anywhere(encoding, line_end, monkeypatch):
    text = 'name,x,y,note\nab,1,2,\n\nZoë,3,5,"two\nlines"\n# c\nÉ,9,4,\nd,2,8,'.replace("\n", line_end)
    for size in range(4, 24):
        monkeypatch.setattr("dpddp_ray.mission.text._CHUNK", size)
        monkeypatch.setattr("dpddp_ray.mission.tables._BATCH", size)
        monkeypatch.setattr("dpddp_ray.mission.tables.HEADER_LINES", 2)
        table = read_table("t.csv", "xy", ["name"], data=text.encode(encoding))
        assert (table.columns["name"].tolist(), table.lines.tolist()) == (["ab", "Zoë", "É", "d"], [2, 4, 7, 8])
