"""A feature's heights above the ground, from the properties that OpenStreetMap and other sources give a building."""

import math
import re
from typing import Any

from dpddp_ray.mission import limits

_FOOT = 0.3048
_NUMBER = r"(\d+(?:\.\d*|,\d{1,2})?|\.\d+)"  # 1,200 might be either number
_UNITS = {"": 1.0, "m": 1.0, "metre": 1.0, "meter": 1.0, "metres": 1.0, "meters": 1.0}
_UNITS |= dict.fromkeys(("ft", "foot", "feet", "'", "\u2032"), _FOOT)
_LENGTH = re.compile(rf"{_NUMBER}\s*([a-z]*|['\u2032])\.?(?:\s*{_NUMBER}\s*(?:\"|''|\u2033|in))?")


def heights_of(properties: dict[str, Any], level_height: float | None) -> tuple[float, float]:
    """The bottom and the top. Whichever is not known is endless.

    A number of levels says too little to fly over a building, unless the user vouches for a `level_height`.
    """
    tags = {key.lower(): value for key, value in properties.items()}
    top = max((metres for key in ("height", "building:height") for metres in _lengths(tags.get(key))), default=0.0)
    if not top and level_height and (levels := max(_lengths(tags.get("building:levels")), default=0.0)):
        top = level_height * (levels + max(_lengths(tags.get("roof:levels")), default=0.0))
    top = top or math.inf
    bottom = min(_lengths(tags.get("min_height")), default=0.0)
    return bottom if 0 < bottom < top else -math.inf, top


def _lengths(value: Any) -> list[float]:
    """In metres. Text may hold several, split by semicolons; none counts unless all can be read."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return []
    lengths = []
    for text in str(value).lower().split(";"):
        match = _LENGTH.fullmatch(text.strip()) if len(text) < 40 else None
        if not match or match[2] not in _UNITS or (match[3] and _UNITS[match[2]] != _FOOT):
            return []
        whole, inches = (float((number or "0").replace(",", ".")) for number in (match[1], match[3]))
        lengths.append((whole + inches / 12) * _UNITS[match[2]])
    return lengths if max(lengths) <= limits.LARGEST_NUMBER else []
