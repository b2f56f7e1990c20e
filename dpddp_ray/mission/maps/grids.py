"""A grid of blocked and free cells: as rectangles, and as a PNG image in a stored mission."""

import base64
import io
import warnings
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.errors import InputError
from dpddp_ray.mission import limits

Mask = NDArray[np.bool_]

_IMAGE_FORMATS = ("PNG", "PPM", "BMP", "JPEG", "GIF", "TIFF")
_RIM = 0.02  # its thickness, as a share of the grid's longer side


class Grid(NamedTuple):
    blocked: Mask  # (rows, columns)
    frame: list[list[float]]  # x and y of the first cell's outer corner, of a step along a row, and down a column


def refuse_too_large(columns: int, rows: int) -> None:
    if columns * rows > limits.MAP_CELLS or max(columns, rows) > limits.MAP_SIDE:
        most = f"{limits.MAP_CELLS:,} cells, and {limits.MAP_SIDE:,} along a side"
        raise InputError(f"a grid of {columns:,} by {rows:,} is over the limit of {most}; crop it or make it coarser")
    if not columns * rows:
        raise InputError("the grid has no cells")


def decoded(file: IO[bytes]) -> Image.Image:
    """Its size is judged from the header, before any pixel is unpacked."""
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(file, formats=_IMAGE_FORMATS)
            refuse_too_large(*image.size)
            image.load()
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"the image is over the limit of {limits.MAP_CELLS:,} cells") from None
    except Image.UnidentifiedImageError:
        raise InputError("this is not an image that can be read; save it as PGM or PNG") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"the image is damaged: {error}") from None
    return image


def packed(blocked: Mask) -> str:
    """Blocked cells are black."""
    file = io.BytesIO()
    Image.fromarray(~blocked).save(file, "PNG")
    return base64.b64encode(file.getvalue()).decode()


def unpacked(text: str) -> Mask:
    try:
        data = base64.b64decode(text)
    except ValueError:
        raise InputError("its cells are damaged") from None
    return np.asarray(decoded(io.BytesIO(data)).convert("L")) < 255


def rectangles(blocked: Mask) -> Indices:
    """Rows of left, top, right and bottom. A run of blocked cells grows downwards while the next row has the same."""
    rows, width = len(blocked), blocked.shape[1] + 1
    found, count = [np.empty((0, 4), np.int64)], 0
    runs, tops = np.empty(0, np.int64), np.empty(0, np.int64)
    for row in range(rows + 1):
        edges = np.flatnonzero(np.diff(blocked[row], prepend=False, append=False)) if row < rows else runs[:0]
        here = edges[::2] * width + edges[1::2]
        _, before, after = np.intersect1d(runs, here, assume_unique=True, return_indices=True)
        (left, right), top = np.divmod(np.delete(runs, before), width), np.delete(tops, before)
        found.append(np.column_stack([left, top, right, np.full(len(top), row)]))
        if (count := count + len(top)) > limits.MAP_PIECES:
            raise InputError(
                f"its blocked cells merge into more than the limit of {limits.MAP_PIECES:,} rectangles; "
                "crop it, or clean it of noise"
            )
        grown = np.full(len(here), row)
        grown[after] = tops[before]
        runs, tops = here, grown
    return np.vstack(found)


def rim(shape: tuple[int, ...]) -> Indices:
    """Four rectangles that enclose the grid."""
    (rows, columns), out = shape, max(round(_RIM * max(shape)), 1)
    right, bottom = columns + out, rows + out
    return np.array(
        [(-out, -out, right, 0), (-out, rows, right, bottom), (-out, -out, 0, bottom), (columns, -out, right, bottom)]
    )


def corners(boxes: Indices) -> Array:
    """(rectangles, 4, 2), anticlockwise in columns and rows."""
    return boxes.astype(float)[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]
