"""The terms on the position alone, which are compiled once for all vehicles. The notation is that of `kernels`.

Each returns its value and, if `expand`, adds its derivatives to g and H.
"""

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.compiling import ZERO, inner_kernel, kernel
from dpddp_ray.pddp.springs import Spring, barrier, lagrangian
from dpddp_ray.pddp.terms import INSTANT, IS_BALL, NUMBER, SLOTS, VECTOR, WIDTH, Constraints, Corridor, Pull
from dpddp_ray.space.obstacles import Obstacles, near, shape_of
from dpddp_ray.space.shapes import KIND, RADIUS, WALL, distance, is_beyond, nearest_on_chord
from dpddp_ray.space.vectors import Vector, dot, mix, norm, point

EASING = 0.1  # the part of a flight over which an agent that starts inside a margin has to leave it
# For each instant of a corridor: the position, then the gradient and the Hessian of its rows in that position.
_GRADIENT, _HESSIAN, _PLACE_COLUMNS = 3, 6, 15


@kernel
def pull_cost(pull: Pull, X: Array, T: float, expand: bool, F: Array, g: Array, H: Array) -> float:
    n, dimension, row = len(X) - 1, pull.targets.shape[1], np.empty(g.shape[1])
    total = 0.0
    for m in range(len(pull.times)):
        steps = pull.times[m] * n / T
        by_duration = -steps / T  # a longer flight is less far along at the same time
        if pull.stay and steps >= n:
            steps, by_duration = float(n), 0.0
        k = min(int(steps), n - 1)
        fraction, weight = steps - k, pull.weights[m]
        for axis in range(dimension):
            stride = X[k + 1, axis] - X[k, axis]
            error = X[k, axis] + fraction * stride - pull.targets[m, axis]
            total += weight / 2 * error**2
            if expand:
                for i in range(g.shape[1]):
                    row[i] = fraction * F[k, axis, i]
                row[axis] += 1 - fraction
                row[X.shape[1]] += stride * by_duration
                add_row(row, weight * error, weight, k, g, H)
    return total


@kernel
def obstacle_cost(
    own: Constraints,
    obstacles: Obstacles,
    X: Array,
    dimension: int,
    expand: bool,
    F: Array,
    g: Array,
    H: Array,
    pressed: Array,
) -> float:
    """The least distance along each sample's chord is what counts. That of its end keeps a flat wall's term smooth."""
    shapes, corners, samples = obstacles.shapes, obstacles.corners, len(own.shifts) // 2
    per_step, column, row = samples // (len(X) - 1), len(own.allowed) - 1, np.empty(g.shape[1])
    total, start = 0.0, between(X, dimension, ZERO, 0.0)
    b, k, part = start, ZERO, -1
    for sample in range(samples):
        k, part = (k, part + 1) if part + 1 < per_step else (k + 1, ZERO)
        a, b = b, between(X, dimension, k, (part + 1) / per_step)
        first, end = near(obstacles, a, b)
        for entry in range(first, end):
            shape, keep = shape_of(obstacles, entry, end)
            if is_beyond(shapes, shape, a, b, keep + obstacles.reach):
                continue
            depth = 2 * obstacles.reach if shapes[shape, KIND] == WALL else max(keep + shapes[shape, RADIUS], own.depth)
            stiffness = own.stiffness[column] / depth**2
            keep += own.sags[k] - own.allowed[column]
            if sample < EASING * samples:
                excused = max(keep - distance(shapes, corners, shape, start)[0], 0.0)
                keep -= excused * (1 - (sample / (EASING * samples)) ** 2)
            gap, fraction = distance(shapes, corners, shape, b), 1.0
            for place in range(2 * sample + 2, 2 * sample, -1):
                if place % 2:
                    gap, fraction = nearest_on_chord(shapes, corners, shape, a, b, gap)
                value, force, curvature = keep_clear(own, place, shape, keep - gap[0], stiffness, pressed)
                total += value
                if force > 0 and expand:
                    nearing(row, (gap[1], gap[2], gap[3]), dimension, F, k, (part + fraction) / per_step)
                    add_row(row, force, curvature, k, g, H)
    return total


@kernel
def corridor_cost(
    corridor: Corridor,
    weight: float,
    softness: float,
    X: Array,
    dimension: int,
    T: float,
    expand: bool,
    F: Array,
    g: Array,
    H: Array,
) -> float:
    n, rows, total = len(X) - 1, corridor.rows, 0.0
    places, jacobian = np.empty((len(corridor.strays), _PLACE_COLUMNS)), np.empty((3, g.shape[1]))
    for m in range(len(places)):
        steps = min((m * corridor.tick - corridor.start) * n / T, n)
        k = min(max(int(steps), 0), n - 1)
        places[m, 0], places[m, 1], places[m, 2] = between(X, dimension, k, steps - k)
        for column in range(_GRADIENT, _PLACE_COLUMNS if expand else 0):
            places[m, column] = 0.0
    for row in range(len(rows)):
        m, vector = int(rows[row, INSTANT]), (rows[row, VECTOR], rows[row, VECTOR + 1], rows[row, VECTOR + 2])
        if rows[row, IS_BALL]:
            outwards = mix(1.0, point(places, m), -1.0, vector)
            radius = max(norm(outwards), 1e-6 * rows[row, NUMBER])
            excess, outwards = radius - rows[row, NUMBER], mix(1 / radius, outwards, 0.0, vector)
        else:
            radius, outwards = 0.0, mix(-1.0, vector, 0.0, vector)
            excess = rows[row, NUMBER] - dot(vector, point(places, m))
        if excess + corridor.strays[m] <= -rows[row, WIDTH]:
            continue
        value, force, curvature = barrier(excess + corridor.strays[m], rows[row, WIDTH], weight, softness)
        total += value
        across = force / radius if radius else 0.0
        for i in range(dimension if expand else 0):
            places[m, _GRADIENT + i] += force * outwards[i]
            places[m, _HESSIAN + 4 * i] += across
            for j in range(dimension):
                places[m, _HESSIAN + 3 * i + j] += (curvature - across) * outwards[i] * outwards[j]
    for m in range(len(places) if expand else 0):
        steps = min((m * corridor.tick - corridor.start) * n / T, n)
        k = min(max(int(steps), 0), n - 1)
        for axis in range(dimension):
            for i in range(g.shape[1]):
                jacobian[axis, i] = (steps - k) * F[k, axis, i]
            jacobian[axis, axis] += 1 - steps + k
            jacobian[axis, X.shape[1]] -= (X[k + 1, axis] - X[k, axis]) * steps / T if steps < n else 0.0
        for axis in range(dimension):
            for i in range(g.shape[1]):
                g[k, i] += places[m, _GRADIENT + axis] * jacobian[axis, i]
                weighted = 0.0
                for other in range(dimension):
                    weighted += places[m, _HESSIAN + 3 * axis + other] * jacobian[other, i]
                for j in range(g.shape[1]):
                    H[k, i, j] += weighted * jacobian[axis, j]
    return total


@inner_kernel
def keep_clear(own: Constraints, place: int, shape: int, excess: float, stiffness: float, pressed: Array) -> Spring:
    """The spring between a place of the flight and a shape. If `pressed` has rows, it receives the next shift."""
    column, shift = len(own.allowed) - 1, 0.0
    if own.barrier:
        spring = barrier(excess, own.widths[column], own.barrier, own.softness)
    else:
        for slot in range(column, column + SLOTS):
            shift += own.shifts[place, slot] if own.shifts[place, slot + SLOTS] == shape else 0.0
        spring = lagrangian(excess + shift, stiffness)
    if spring[1] > 0 and len(pressed):
        _remember(pressed, place, column, shape, spring[1] / stiffness, excess)
    return spring


@inner_kernel
def nearing(row: Array, away: Vector, dimension: int, F: Array, k: int, along: float) -> None:
    """Write the gradient of how far the point this far `along` step k moves against the direction `away`."""
    for i in range(len(row)):
        row[i] = 0.0
    for axis in range(dimension):
        row[axis] -= away[axis] * (1 - along)
        for i in range(len(row)):
            row[i] -= away[axis] * along * F[k, axis, i]


@inner_kernel
def _remember(pressed: Array, place: int, column: int, shape: int, shift: float, excess: float) -> None:
    least = column
    for slot in range(column + 1, column + SLOTS):
        least = slot if pressed[place, slot] < pressed[place, least] else least
    if shift > pressed[place, least]:
        pressed[place, least], pressed[place, least + SLOTS] = shift, shape
    pressed[-1, column] = max(pressed[-1, column], excess)


@inner_kernel
def add_row(row: Array, force: float, stiffness: float, k: int, g: Array, H: Array) -> None:
    """The Gauss-Newton terms of a spring whose stretch has the gradient `row`."""
    for i in range(g.shape[1]):
        g[k, i] += force * row[i]
        for j in range(g.shape[1]):
            H[k, i, j] += stiffness * row[i] * row[j]


@inner_kernel
def between(X: Array, dimension: int, k: int, fraction: float) -> Vector:
    """The position on the chord of step k."""
    x, y = X[k, 0] + fraction * (X[k + 1, 0] - X[k, 0]), X[k, 1] + fraction * (X[k + 1, 1] - X[k, 1])
    return x, y, X[k, 2] + fraction * (X[k + 1, 2] - X[k, 2]) if dimension == 3 else 0.0
