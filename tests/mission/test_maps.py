"""Each format's reader against cells and areas that are worked out here, from its specification."""

import base64
import json
import math
import struct
import zlib

import numpy as np
import pyproj
import pytest
import shapely
import yaml
from PIL import Image

from dpddp_ray import InputError, load_mission
from dpddp_ray.mission import limits, mission_yaml, refuse_impossible
from dpddp_ray.mission.transform import mirrored, moved, scaled

ORIGIN = {"lat": 47.4, "lon": 8.5}
ROS = {
    "image": "m.png",
    "resolution": 1,
    "origin": [0, 0, 0],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}


def document(file, start=(0, 0), goal=(1, 0), keys=(), **options):
    vehicle = {"model": f"multirotor_{len(start)}d", "max_speed": 2, "max_acceleration": 2}
    agents = [{"start": dict(zip("xyz", start, strict=False)), "goal": dict(zip("xyz", goal, strict=False))}]
    obstacles = [{"shape": "map", "file": str(file), **options}]
    return {"origin": ORIGIN, "vehicle": vehicle, "separation": 0.5, "agents": agents, "obstacles": obstacles} | dict(
        keys
    )


def covered(mission, points):
    assert all(shapely.LinearRing(obstacle.outline).is_ccw for obstacle in mission.obstacles)
    pieces = shapely.STRtree([shapely.Polygon(obstacle.outline) for obstacle in mission.obstacles])
    return np.isin(np.arange(len(points)), pieces.query(shapely.points(points), "within")[0])


def movingai(folder, rows, header=None):
    header = header or f"type octile\nheight {len(rows)}\nwidth {len(rows[0])}\nmap\n"
    (folder / "m.map").write_text(header + "\n".join(rows) + "\n")
    return folder / "m.map"


def ros(folder, pixels=None, **keys):
    if pixels is not None:
        Image.fromarray(pixels).save(folder / keys.get("image", "m.png"))
    (folder / "m.yaml").write_text(yaml.safe_dump(ROS | keys))
    return folder / "m.yaml"


def first_row(file, count, **options):
    mission = load_mission(document(file, outside="free", **options))
    return covered(mission, [(column + 0.5, 0.5) for column in range(count)]).astype(int).tolist()


def degrees(points, origin=ORIGIN):
    projection = pyproj.Proj(proj="aeqd", lat_0=origin["lat"], lon_0=origin["lon"], ellps="WGS84")
    return np.column_stack(projection(*np.transpose(points), inverse=True)).tolist()


def square(x, y, half, origin=ORIGIN):
    return degrees(shapely.get_coordinates(shapely.box(x - half, y - half, x + half, y + half)), origin)


def feature(geometry=None, **properties):
    geometry = geometry or {"type": "Polygon", "coordinates": [square(20, 0, 5)]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def geojson(folder, *features, **members):
    (folder / "m.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features} | members))
    return folder / "m.geojson"


@pytest.mark.parametrize("seed", range(6))
def test_a_movingai_grid_blocks_just_its_cells(tmp_path, seed):
    rng = np.random.default_rng(seed)
    letters = np.kron(rng.integers(0, 7, rng.integers(2, 12, 2)), np.ones(rng.integers(1, 4, 2), int))
    cell, file = rng.choice([1, 0.7, 5]), movingai(tmp_path, ["".join(".GS@OTW"[n] for n in row) for row in letters])
    mission = load_mission(document(file, goal=(0, cell), cell=cell))
    rows, columns = np.indices(letters.shape).reshape(2, -1)
    points = cell * (np.column_stack([columns, rows]) + rng.uniform(-0.499, 0.499, (len(rows), 2)))
    assert (covered(mission, points) == (letters.ravel() > 2)).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_ros_map_is_turned_about_its_lower_left_corner(tmp_path, seed):
    rng = np.random.default_rng(seed)
    pixels, negate = rng.integers(0, 256, (9, 14), np.uint8), seed % 2
    (x, y, yaw), image = rng.uniform(-4, 4, 3).tolist(), ("m.png", "m.pgm", "m.bmp")[seed % 3]
    file = ros(tmp_path, pixels, image=image, resolution=0.3, origin=[x, y, yaw], negate=negate, free_thresh=0.4)
    rows, columns = np.indices(pixels.shape).reshape(2, -1)
    within = rng.uniform(0.001, 0.999, (2, len(rows)))
    points = complex(x, y) + 0.3 * np.exp(1j * yaw) * (columns + within[0] + 1j * (8 - rows + within[1]))
    occupancy = (pixels if negate else 255 - pixels).ravel() / 255
    for unknown, truth in (("blocked", occupancy >= 0.4), ("free", occupancy > 0.65)):
        mission = load_mission(document(file, outside="free", unknown=unknown))
        assert (covered(mission, np.column_stack([points.real, points.imag])) == truth).all()


@pytest.mark.parametrize(
    ("pixels", "keys", "blocked", "occupied"),
    [
        (np.array([[0, 205, 254]], np.uint8), {}, [1, 1, 0], [1, 0, 0]),
        (np.array([[0, 52685, 65000]], np.uint16), {}, [1, 1, 0], [1, 0, 0]),
        (np.array([[False, True, True]]), {}, [1, 0, 0], [1, 0, 0]),
        (np.array([[(0, 255, 0), (255, 255, 0), (255, 255, 200)]], np.uint8), {}, [1, 1, 0], [1, 0, 0]),
        (
            np.array([[(205, 205, 205, 255), (255, 255, 255, 0), (254,) * 3 + (255,)]], np.uint8),
            {},
            [1, 1, 0],
            [0, 0, 0],
        ),
        (np.array([[(128, 255), (255, 100), (254, 255)]], np.uint8), {"mode": "Scale"}, [1, 1, 0], [1, 0, 0]),
        (np.array([[100, 255, 0]], np.uint8), {"mode": "raw"}, [1, 1, 0], [1, 0, 0]),
        (np.array([[255, 50, 0]], np.uint8), {"negate": True}, [1, 1, 0], [1, 0, 0]),
    ],
)
def test_what_a_pixel_means(tmp_path, pixels, keys, blocked, occupied):
    file = ros(tmp_path, pixels, **keys)
    assert first_row(file, 3) == blocked
    assert first_row(file, 3, unknown="free") == occupied


@pytest.mark.parametrize(
    "content",
    [
        b"P2\n# CREATOR: map_saver\n3 1\n255\n0 205\n254\n",
        b"P2\r\n3 1 15\r\n0 8 # grey\r\n15",
        b"P5\n# one\n# two\n3 1\n100\n\x0a\x32\x64",
        b"P5 3 1 1000 " + struct.pack(">3H", 0, 500, 1000),
    ],
)
def test_every_form_of_pgm_is_found_beside_its_yaml(tmp_path, content):
    (tmp_path / "images").mkdir()
    (tmp_path / "images" / "m.pgm").write_bytes(content)
    assert first_row(ros(tmp_path, image="images/m.pgm"), 3) == [1, 1, 0]


def test_a_threshold_that_frees_unknown_cells_is_pointed_out(tmp_path, caplog):
    assert first_row(ros(tmp_path, np.array([[0, 205, 254]], np.uint8), free_thresh=0.25), 3) == [1, 0, 0]
    assert "0.196 would block it" in caplog.text


def test_no_way_leads_round_the_outside_of_a_grid(tmp_path, caplog):
    file = movingai(tmp_path, [".@."] * 3)
    with pytest.raises(InputError, match=r"out of reach: .*map m\.map"):
        refuse_impossible(load_mission(document(file, goal=(2, 0))))
    refuse_impossible(load_mission(document(file, goal=(2, 0), outside="free")))
    assert not caplog.text
    refuse_impossible(load_mission(document(file, goal=(9, 0))))
    assert "(9, 0) lies off the map" in caplog.text
    with pytest.raises(InputError, match="off the map"):
        load_mission(document(file, goal=(9, 0), outside="blocked"))


def test_without_clearance_no_seam_is_left_between_rectangles(tmp_path):
    mission = load_mission(document(movingai(tmp_path, ["....", ".@@.", "..@@", "...."]), keys={"clearance": 0}))
    assert covered(mission, [(2, 1.5)]).all()


@pytest.mark.parametrize("seed", range(6))
def test_areas_with_holes_cover_what_shapely_says(tmp_path, seed):
    rng = np.random.default_rng(seed)
    discs = shapely.buffer(shapely.points(rng.uniform(-60, 60, (40, 2))), rng.uniform(3, 25, 40), quad_segs=30)
    truth = shapely.union_all(discs[:20]) - shapely.union_all(shapely.buffer(discs[20:], -2.5))
    shape = shapely.force_3d(
        shapely.transform(shapely.orient_polygons(truth, exterior_cw=seed % 2), lambda xy: np.array(degrees(xy))), 400
    )
    geometry = shapely.geometry.mapping(shape)
    forms = (geometry, feature(geometry), {"type": "GeometryCollection", "geometries": [geometry]})
    (tmp_path / "m.json").write_text(json.dumps(forms[seed % 3]))
    points = rng.uniform(-90, 90, (4000, 2))
    mission = load_mission(document(tmp_path / "m.json"))
    assert (covered(mission, points) == shapely.contains_xy(truth, points)).all()


def test_a_courtyard_is_free_and_the_cut_to_it_is_not(tmp_path):
    ring = {"type": "Polygon", "coordinates": [square(0, 0, 20), square(0, 0, 10)]}
    mission = load_mission(document(geojson(tmp_path, feature(ring, name="Hof"))))
    assert covered(mission, [(0, 0), (0, 15), (15, 0)]).tolist() == [False, True, True]
    assert {obstacle.name for obstacle in mission.obstacles} == {"obstacles[0] (map m.geojson, features[0] 'Hof')"}


def test_rings_that_cross_or_are_left_open_block_all_they_enclose(tmp_path, caplog):
    bow = {"type": "Polygon", "coordinates": [degrees([(10, 0), (30, 20), (30, 0), (10, 20)])]}
    mission = load_mission(document(geojson(tmp_path, feature(bow))))
    assert covered(mission, [(12, 10), (28, 10), (20, 2)]).tolist() == [True, True, False]
    assert "rings cross" in caplog.text


def test_what_is_no_area_is_passed_over_with_a_notice(tmp_path, caplog):
    line, point = {"type": "LineString", "coordinates": square(0, 0, 3)}, {"type": "Point", "coordinates": [8.5, 47.4]}
    far = {"type": "Polygon", "coordinates": [square(500_000, 0, 3)]}
    features = feature(line, name="fence"), feature(), feature(point), feature() | {"geometry": None}, feature(far)
    assert len(load_mission(document(geojson(tmp_path, *features))).obstacles) == 1
    assert "3 features without an area, passed over: features[0] 'fence'" in caplog.text
    assert "1 feature over 100 km from the origin" in caplog.text


def test_a_long_edge_is_straight_in_degrees(tmp_path):
    zone = {"type": "Polygon", "coordinates": [[[-20, 47.401], [30, 47.401], [30, 60], [-20, 60], [-20, 47.401]]]}
    mission = load_mission(document(geojson(tmp_path, feature(zone))))
    assert covered(mission, [(0, 111.0), (0, 111.4)]).tolist() == [False, True]


def test_a_map_may_lie_across_the_180th_meridian(tmp_path):
    origin = {"lat": -16.8, "lon": 179.9995}
    halves = [feature({"type": "Polygon", "coordinates": [square(x, 0, 5, origin)]}) for x in (20, 100)]
    assert covered(
        load_mission(document(geojson(tmp_path, *halves), keys={"origin": origin})), [(20, 0), (100, 0)]
    ).all()


@pytest.mark.parametrize(
    ("name", "code"),
    [("urn:ogc:def:crs:EPSG::32632", 32632), ("EPSG:4326", 4326), ("urn:ogc:def:crs:OGC:1.3:CRS84", 4326)],
)
def test_a_legacy_crs_is_followed(tmp_path, name, code):
    ring = list(pyproj.Transformer.from_crs(4326, code, always_xy=True).itransform(square(20, 0, 5)))
    file = geojson(
        tmp_path,
        feature({"type": "Polygon", "coordinates": [ring]}),
        crs={"type": "name", "properties": {"name": name}},
    )
    assert covered(load_mission(document(file)), [(24.9, 4.9), (25.1, 0)]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("properties", "options", "heights"),
    [
        *(({"height": text}, {}, (-math.inf, 11.3)) for text in (11.3, "11.3", " 11.3 m", "11.3m", "11,3", "4;11.3")),
        ({"height": "35 ft"}, {}, (-math.inf, 10.668)),
        ({"HEIGHT": "7'4\""}, {}, (-math.inf, 2.2352)),
        ({"tags": {"height": "9", "min_height": "6 m"}}, {}, (6, 9)),
        ({"height": 9, "min_height": 12}, {}, (-math.inf, 9)),
        *(
            ({"height": text}, {}, (-math.inf, math.inf))
            for text in (None, "tall", 0, -1, "1,200", "3 floors", "4;?", True)
        ),
        ({"building:levels": "3"}, {}, (-math.inf, math.inf)),
        ({"building:levels": "3", "roof:levels": 1}, {"level_height": 3.5}, (-math.inf, 14)),
        ({}, {"z": {"min": 0, "max": 30}}, (0, 30)),
        ({"height": 50}, {"z": {"min": 0, "max": 30}}, (-math.inf, 50)),
    ],
)
def test_heights(tmp_path, caplog, properties, options, heights):
    file = geojson(tmp_path, feature(**properties))
    assert load_mission(document(file, (0, 0, 1), (1, 0, 1), **options)).obstacles[0].heights == pytest.approx(heights)
    assert ("endlessly high" in caplog.text) == math.isinf(heights[1])
    assert load_mission(document(file)).obstacles[0].heights == (-math.inf, math.inf)


@pytest.mark.parametrize("kind", ["grid", "areas"])
def test_a_stored_map_needs_no_file_and_moves_with_its_mission(tmp_path, kind):
    file = movingai(tmp_path, ["..@@", "...@"]) if kind == "grid" else geojson(tmp_path, feature(height=7))
    mission = load_mission(document(file, (0, 0, 1), (1, 0, 1), z={"min": 0, "max": 7}))
    file.unlink()
    (tmp_path / "stored.yaml").write_text(mission_yaml(mission))
    stored = load_mission(tmp_path / "stored.yaml")
    assert stored.document == mission.document
    changed = load_mission(scaled(moved(mirrored(stored.document), 90, (3, 4)), 2))
    for before, same, after in zip(mission.obstacles, stored.obstacles, changed.obstacles, strict=True):
        assert (before.name, before.heights, before.outline.tolist()) == (
            same.name,
            same.heights,
            same.outline.tolist(),
        )
        assert after.outline[::-1] == pytest.approx(2 * (before.outline[:, ::-1] + (3, 4)))
        assert after.heights[1] == pytest.approx(14)


def png_header(columns, rows):
    chunks = [b"IHDR" + struct.pack(">2I5B", columns, rows, 8, 0, 0, 0, 0), b"IDAT" + zlib.compress(bytes(100))]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (png_header(10_000, 10_000), "over the limit"),
        (png_header(500_000, 500_000), "over the limit"),
        (b"P5 90000 90000 255 ", "over the limit"),
        (png_header(100, 100), "damaged"),
        (b"P5 3 3 255 abc", "damaged"),
        (b"P2 2 1 255 7 x", "damaged"),
        (b"<html>", "not an image"),
    ],
)
def test_a_wrong_image_is_refused(tmp_path, content, message):
    (tmp_path / "m.png").write_bytes(content)
    with pytest.raises(InputError, match=rf"m\.png: .*{message}"):
        load_mission(document(ros(tmp_path)))


def polygon(*rings):
    return feature({"type": "Polygon", "coordinates": rings})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda at: document(at / "none.map"), r"none\.map"),
        (lambda at: document(ros(at, np.zeros((1, 1), np.uint8)).with_suffix(".png")), "a ROS map's YAML"),
        (lambda at: document(ros(at)), r"m\.yaml:\d: image: .*there is no file"),
        (lambda at: document(ros(at, resolution=0)), "resolution: must be above 0"),
        (lambda at: document(movingai(at, ["..", ".x"])), r"m\.map:6: unknown terrain 'x'"),
        (lambda at: document(movingai(at, ["..", "."])), r"m\.map:6: the row has 1 cell"),
        (lambda at: document(movingai(at, [".."], "type octile\nheight 2\nwidth 2\nmap\n")), "only 1 row"),
        (lambda at: document(movingai(at, [".."], "type octile\nheight 99999\nwidth 2\nmap\n")), "over the limit"),
        (lambda at: document(movingai(at, [".."]), z={"min": 0, "max": 1}), "no vehicle is 3D"),
        (lambda at: document(geojson(at, feature()), cell=2), "cell: it is for a MovingAI grid"),
        (lambda at: document(geojson(at, feature()), keys={"origin": None}), r"origin: missing; .*lat: 47\.[34]"),
        (lambda at: document(geojson(at, polygon(np.flip(square(0, 0, 5), 1).tolist()))), "swapped"),
        (lambda at: document(geojson(at, polygon([[4e5, 5e6], [4e5, 6e6], [5e5, 5e6]]))), "save it in WGS 84"),
        (lambda at: document(geojson(at, polygon(*square(0, 0, 5)))), r"features\[0\]: a Polygon's coordinates"),
        (lambda at: document(geojson(at, feature({"type": "polygon"}))), "'polygon' is not a type"),
        (lambda at: document(geojson(at, feature(), crs={"type": "link"})), "not a known coordinate system"),
    ],
)
def test_a_wrong_map_is_refused(tmp_path, make, message):
    with pytest.raises(InputError, match=message):
        load_mission(make(tmp_path))


def test_too_many_rectangles_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAP_PIECES", 7)
    with pytest.raises(InputError, match="more than the limit of 7 rectangles"):
        load_mission(document(movingai(tmp_path, [".@.@", "@.@."] * 2)))


@pytest.mark.parametrize("key", ["cells", "areas"])
def test_a_damaged_stored_map_is_refused(key):
    entry = {"shape": "map", "name": "m", "frame": [[0, 0], [1, 0], [0, 1]], key: base64.b64encode(b"junk").decode()}
    with pytest.raises(InputError, match=r"obstacles\[0\]: "):
        load_mission(document("") | {"obstacles": [entry]})
