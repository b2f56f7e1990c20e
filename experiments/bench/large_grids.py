"""Reading a ROS map of 4,000 by 4,000 cells, in a process of its own."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image
from scipy import ndimage

from experiments.bench.tables import Row

_SIDE, _ROOM = 4000, 200  # cells
# The peak that getrusage gives would include this process's own.
_LOAD = """\
import re, sys, time
from dpddp_ray import load_mission
began = time.perf_counter()
pieces, seconds = len(load_mission(sys.argv[1]).obstacles), time.perf_counter() - began
print(pieces, seconds, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
_METADATA = {"image": "floor.png", "resolution": 0.05, "origin": [0, 0, 0], "negate": 0}
_MISSION = {
    "vehicle": {"model": "multirotor_2d", "max_speed": 2, "max_acceleration": 2},
    "separation": 0.6,
    "obstacles": [{"shape": "map", "file": "floor.yaml"}],
    "agents": [{"start": {"x": 103, "y": 103}, "goal": {"x": 132, "y": 72}}],
}


def large_grid_rows() -> Iterator[Row]:
    yield "Grid", "Rectangles", "Seconds", "Peak, MiB"
    random, place = np.random.default_rng(0), np.arange(_SIDE) % _ROOM
    walls = (place < 4)[:, None] & (np.abs(place - _ROOM / 2) > 20)
    rooms = walls | walls.T
    turned = ndimage.rotate(rooms, 7, reshape=False, order=0)
    ragged = turned | (ndimage.binary_dilation(turned) & (random.random(rooms.shape) < 0.4))
    grids = {
        "400 rooms with doors": rooms,
        "The same as scanned: askew and ragged": ragged,
        "A tenth of the cells, at random": random.random(rooms.shape) < 0.1,
    }
    with TemporaryDirectory() as scratch:
        Path(scratch, "floor.yaml").write_text(json.dumps(_METADATA | {"occupied_thresh": 0.65, "free_thresh": 0.196}))
        (mission := Path(scratch, "mission.yaml")).write_text(json.dumps(_MISSION))
        for title, blocked in grids.items():
            Image.fromarray(~blocked).save(Path(scratch, "floor.png"))
            pieces, seconds, kib = subprocess.check_output([sys.executable, "-c", _LOAD, mission], text=True).split()
            yield title, f"{int(pieces):,}", f"{float(seconds):.1f}", str(int(kib) // 1024)
