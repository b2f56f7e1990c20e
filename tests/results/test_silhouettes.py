"""Maps in pictures: joined again, with their holes."""

import numpy as np
import pytest
import shapely
from scipy import ndimage

from dpddp_ray import load_mission
from dpddp_ray.results import silhouettes as module
from tests.builders import multirotors, place

VIEW = np.array([[-0.5, -0.5], [39.5, 39.5]])


@pytest.mark.parametrize("traced", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_grid_is_drawn_over_just_its_cells(tmp_path, monkeypatch, seed, traced):
    blocked = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(40, 40)), 1) > -0.1
    rows = "\n".join("".join(row) for row in np.where(blocked, "@", "."))
    (tmp_path / "a.map").write_text(f"type octile\nheight 40\nwidth 40\nmap\n{rows}\n")
    grid = {"shape": "map", "file": str(tmp_path / "a.map"), "outside": "free"}
    pieces = load_mission(multirotors((place(-5, 0), place(-5, 9)), obstacles=[grid])).obstacles
    monkeypatch.setattr(module, "_MOST_JOINED", 0 if traced else len(pieces))
    (drawn,) = module.silhouettes(pieces, VIEW, 400)
    y, x = np.indices(blocked.shape)
    assert (shapely.contains_xy(shapely.union_all(drawn.polygons), x, y) == blocked).all()
    rings = [shapely.LinearRing(ring) for ring in drawn.rings]
    signed = [shapely.Polygon(ring).area * (1 if ring.is_ccw else -1) for ring in rings]
    assert min(signed) < 0 and sum(signed) == pytest.approx(blocked.sum(), rel=0.1 if traced else 1e-4)
    assert shapely.area(shapely.polygons(drawn.triangles)).sum() == pytest.approx(sum(signed))
