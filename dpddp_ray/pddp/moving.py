"""The term for moving obstacles: that of `positions.obstacle_cost`, in each obstacle's own frame."""

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.compiling import ZERO, inner_kernel, kernel
from dpddp_ray.pddp.positions import EASING, add_row, between, keep_clear, nearing
from dpddp_ray.pddp.terms import Constraints
from dpddp_ray.space.moving import APPEARS, END_ROW, FIRST_ROW, STRETCH, VANISHES, Moving, offset_at
from dpddp_ray.space.shapes import LOW, RADIUS, distance, is_beyond, nearest_on_chord
from dpddp_ray.space.vectors import Vector, dot, mix, norm, point


@kernel
def moving_cost(
    own: Constraints,
    moving: Moving,
    X: Array,
    dimension: int,
    start: float,
    T: float,
    expand: bool,
    F: Array,
    g: Array,
    H: Array,
    pressed: Array,
) -> float:
    """The flight begins at `start` on the shared clock. A longer one meets each obstacle later, so T has a gradient."""
    shapes, corners, motions, tracks, clearance, reach = moving
    samples, column, row, total = len(own.shifts) // 2, len(own.allowed) - 1, np.empty(g.shape[1]), 0.0
    per_step, lasts = samples // (len(X) - 1), T / samples
    for shape in range(len(shapes)):
        first, end, stretch = int(motions[shape, FIRST_ROW]), int(motions[shape, END_ROW]), motions[shape, STRETCH]
        centre = shapes[shape, LOW] if stretch != 1 else 0.0
        offset, knot = offset_at(tracks, first, first, end, start)
        at_start = distance(shapes, corners, shape, _seen(between(X, dimension, ZERO, 0.0), offset, centre, stretch))[0]
        stiffness = own.stiffness[column] / max(clearance + shapes[shape, RADIUS], own.depth) ** 2
        for sample in range(samples):
            begins = start + sample * lasts
            early, late = max(begins, motions[shape, APPEARS]), min(begins + lasts, motions[shape, VANISHES])
            if early >= late:
                continue
            k, part = divmod(sample, per_step)
            low, high = (part + (early - begins) / lasts) / per_step, (part + (late - begins) / lasts) / per_step
            here, there = between(X, dimension, k, low), between(X, dimension, k, high)
            before, inner = offset_at(tracks, knot, first, end, early)
            after, knot = offset_at(tracks, inner, first, end, late)
            keep, moved = clearance - own.allowed[column], mix(1.0, after, -1.0, before)
            stray = 0.0
            for corner in range(inner, knot):
                on_chord = mix(1.0, before, (tracks[corner, 3] - early) / (late - early), moved)
                stray = max(stray, norm(mix(1.0, point(tracks, corner), -1.0, on_chord)))
            a, b = _seen(here, before, centre, stretch), _seen(there, after, centre, stretch)
            if is_beyond(shapes, shape, a, b, keep + stray + reach):
                continue
            keep += (stray + own.swerves[k]) / min(stretch, 1.0)
            if sample < EASING * samples and motions[shape, APPEARS] <= start:
                keep -= max(keep - at_start, 0.0) * (1 - (sample / (EASING * samples)) ** 2)
            gap, fraction = nearest_on_chord(shapes, corners, shape, a, b, distance(shapes, corners, shape, b))
            value, force, curvature = keep_clear(own, 2 * sample + 1, -1 - shape, keep - gap[0], stiffness, pressed)
            total += value
            if force > 0 and expand:
                along, away = low + fraction * (high - low), (gap[1], gap[2], gap[3] / stretch)
                nearing(row, away, dimension, F, k, along)
                # Where it appears or vanishes the instant is fixed, and it is the agent that is less far along.
                fixed = (fraction == 0 and early > begins) or (fraction == 1 and late < begins + lasts)
                closing = dot(away, mix(1.0, there, -1.0, here) if fixed else moved) / (late - early)
                row[X.shape[1]] += closing * (k + along) / (len(X) - 1)
                add_row(row, force, curvature, k, g, H)
    return total


@inner_kernel
def _seen(position: Vector, offset: Vector, centre: float, stretch: float) -> Vector:
    x, y, z = mix(1.0, position, -1.0, offset)
    return x, y, centre + (z - centre) / stretch
