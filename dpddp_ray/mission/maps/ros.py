"""The maps of ROS's map_server and of Nav2: a YAML file that names an image."""

import io
import logging
import math
import re
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, ConfigDict, Field

from dpddp_ray.errors import InputError
from dpddp_ray.mission import limits
from dpddp_ray.mission.documents import read_document
from dpddp_ray.mission.maps.grids import Grid, Mask, decoded, refuse_too_large
from dpddp_ray.mission.schema import NotNegative, Point3, Section, Size
from dpddp_ray.mission.validation import validated

_SAVED_UNKNOWN = 205  # the grey that map savers write for an unknown cell
_GAP = rb"(?:\s|#[^\r\n]*+)++"
_PGM_HEADER = re.compile(rb"P([25])" + 3 * (_GAP + rb"(\d{1,9})") + rb"\s")

_Share = Annotated[NotNegative, Field(le=1)]


class _Metadata(Section):
    model_config = ConfigDict(extra="ignore")

    image: str
    resolution: Size
    origin: Point3  # x and y of the image's lower left corner, and the angle by which it is turned about that
    negate: bool
    occupied_thresh: _Share
    free_thresh: _Share
    mode: Annotated[Literal["trinary", "scale", "raw"], BeforeValidator(lambda mode: str(mode).lower())] = "trinary"


def read_ros(path: Path, unknown_is_free: bool) -> Grid:
    source = read_document(path)
    if not (isinstance(source.data, dict) and "image" in source.data):
        raise InputError(f"{path}: expected a ROS map, with the keys image, resolution and origin")
    typed = validated(_Metadata, source.data, (), source)
    image = typed and source.file_named(("image",), typed.image, "the path of an image")
    source.refuse_problems()
    assert typed and image
    try:
        shades, white, transparent = _pixels(image)
    except OSError as error:
        raise InputError(f"{image}: cannot read the file: {(error.strerror or str(error)).lower()}") from None
    except InputError as error:
        raise InputError(f"{image}: {error}") from None

    free, unknown = _meanings(typed, white)
    blocked = ~(free | unknown & unknown_is_free)[shades]
    if transparent is not None:
        blocked[transparent] = not unknown_is_free
    grey = _SAVED_UNKNOWN * white // 255
    if typed.mode == "trinary" and not (unknown_is_free or typed.negate) and free[grey] and (shades == grey).any():
        logging.getLogger("dpddp_ray").warning(
            "%s: with free_thresh %g, the grey that map savers write for unknown cells is free; 0.196 would block it",
            *(path, typed.free_thresh),
        )
    x, y, yaw = typed.origin
    cos, sin = typed.resolution * math.cos(yaw), typed.resolution * math.sin(yaw)
    return Grid(blocked, [[x - len(blocked) * sin, y + len(blocked) * cos], [cos, sin], [sin, -cos]])


def _meanings(typed: _Metadata, white: int) -> tuple[Mask, Mask]:
    """By shade: whether it is free, and whether it is unknown. The rest is occupied, if only in part."""
    shades = np.arange(white + 1)
    if typed.mode == "raw":
        occupancy = np.rint(shades * 255 / white) / 100
        return occupancy < max(typed.free_thresh, 0.01), occupancy > 1
    occupancy = (shades if typed.negate else white - shades) / white
    doubtful = occupancy <= typed.occupied_thresh
    free = doubtful & (occupancy < typed.free_thresh)
    return free, doubtful & ~free & (typed.mode == "trinary")


def _pixels(path: Path) -> tuple[NDArray[Any], int, Mask | None]:
    """Each pixel's shade, the shade of white, and the pixels that are not opaque. A colour's is the sum of three."""
    if path.stat().st_size > limits.MAP_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.MAP_BYTES // 2**20} MiB")
    data = path.read_bytes()
    if header := _PGM_HEADER.match(data):
        return _grey_map(header, data[header.end() :]), int(header[4]), None
    image = decoded(io.BytesIO(data))
    if image.mode.startswith("I;16"):
        shades = np.asarray(image)
        return shades, 65535, shades == image.info["transparency"] if "transparency" in image.info else None
    if image.mode in ("I", "F"):
        raise InputError("its pixels have 32 bits; save it with 8 or 16")
    if image.mode in ("1", "L") and not image.has_transparency_data:
        return np.asarray(image.convert("L")), 255, None
    image = image if image.mode == "RGBA" else image.convert("RGBA")
    shades = np.zeros(image.size[::-1], np.uint16)
    for channel in "RGB":
        shades += np.asarray(image.getchannel(channel))
    return shades, 3 * 255, np.asarray(image.getchannel("A")) < 255


def _grey_map(header: re.Match[bytes], body: bytes) -> NDArray[Any]:
    """Pillow reads a PGM that is text, or whose white is not 255, a pixel at a time."""
    columns, rows, white = map(int, header.groups()[1:])
    refuse_too_large(columns, rows)
    try:
        if header[1] == b"2":
            shades = np.fromstring(re.sub(rb"#[^\r\n]*", b"", body), np.uint32, sep=" ")
        else:
            shades = np.frombuffer(body, np.uint8 if white < 256 else ">u2", columns * rows)
        if 0 < white < 2**16 and shades.max() <= white:
            return shades.reshape(rows, columns)
    except ValueError:
        pass
    raise InputError(f"the image is damaged: it does not hold {columns:,} by {rows:,} values from 0 to {white}")
