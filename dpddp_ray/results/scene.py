"""What every picture of a plan shows: the paths as flown, the obstacles as surfaces, and a colour for each agent."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from dpddp_ray.arrays import Array
from dpddp_ray.flight import Flight
from dpddp_ray.mission import Mission, MovingObstacle, Obstacle
from dpddp_ray.results.silhouettes import Silhouette, silhouettes
from dpddp_ray.verifier.flying import fly
from dpddp_ray.verifier.matching import with_goals_reached
from dpddp_ray.verifier.shapes import Shapes
from dpddp_ray.verifier.tracks import Tracks
from dpddp_ray.verifier.verdict import Verdict

# No red, which marks broken promises.
PALETTE = ("#2563eb", "#e08a00", "#0d9488", "#9333ea", "#65a30d", "#0ea5e9", "#a16207", "#c563c9", "#475569", "#4f46e5")
BROKEN = "#dc2626"
INK, FAINT, GRID, OBSTACLE = "#1e293b", "#64748b", "#e8ecf1", "#cbd5e1"
MOVING = "#78716c"

_PATH_POINTS = 100_000  # for all agents together
_TRACK_POINTS = 50_000  # for all moving obstacles together
_MOST_TIMED_PIECES = 100  # of maps that appear or vanish
_PIXELS_FROM_ABOVE, _PIXELS_IN_SPACE = 1500, 400  # across a grid that has too many rectangles to draw


def color(agent: int) -> str:
    return PALETTE[agent % len(PALETTE)]


class Judged(Protocol):
    """A plan, or a file that was checked."""

    @property
    def mission(self) -> Mission: ...
    @property
    def flights(self) -> Sequence[Flight]: ...
    @property
    def verdict(self) -> Verdict: ...


class Scene:
    """Positions are those that the verdict is about. A plan that cannot be flown, or has no controls, is as listed."""

    def __init__(self, plan: Judged, flown: bool = True) -> None:
        self.mission, self._flights = plan.mission, plan.flights
        self._tracks = None
        if flown and all(finding.promise != "flyable" for finding in plan.verdict.promises):
            with np.errstate(all="ignore"):
                self._tracks = Tracks(plan.mission, list(fly(plan.mission, plan.flights)))
            self.mission = with_goals_reached(plan.mission, plan.flights) if plan.mission.goals else plan.mission
        self.start_times = np.array([task.start_time for task in plan.mission.agents])
        lasts = [flight.times[np.isfinite(flight.times)].max(initial=0) for flight in plan.flights]
        self.arrivals = np.maximum(lasts, self.start_times)
        # An agent that stays at its goal can meet a moving obstacle long after the last arrival.
        self.last_instant = max(self.arrivals.max(), *(finding.time for finding in plan.verdict.promises))
        self.last_instant = max([self.last_instant, *(finding.time for finding in plan.verdict.violations)])
        self.mission = _with_last_maps(self.mission, self.last_instant)
        rows = max(len(flight.times) for flight in plan.flights)
        samples = max(40, min(max(rows, 200), 1500, _PATH_POINTS // len(plan.flights)))
        self.times = np.linspace(self.start_times, self.arrivals, samples)  # (samples, agents)
        self.paths = self.positions(self.times)

    def positions(self, times: Array) -> Array:
        """For times (k, agents) or (k, 1): (k, agents, dimension). Outside its flight an agent is at its nearer end."""
        times = np.clip(times, self.start_times, self.arrivals)
        if self._tracks is None:
            return np.stack([self.listed(axis, times) for axis in "xyz"[: self.mission.dimension]], axis=-1)
        positions, _ = self._tracks.sample(np.arange(len(self.arrivals)), times)
        return np.moveaxis(positions, 0, -1) + self._tracks.origin

    def present(self, times: Array) -> NDArray[np.bool_]:
        """For times (k, 1): (k, agents)."""
        return (self.start_times <= times) & (self.mission.stay | (times <= self.arrivals))

    @cached_property
    def encounters(self) -> list[tuple[float, Obstacle]]:
        """For each moving obstacle, about when it is nearest to an agent, and its shape where it then is."""
        moving, found = self.mission.moving, []
        clock = np.linspace(0, self.arrivals.max(), 100)
        places = np.where(self.present(clock[:, None])[..., None], self.positions(clock[:, None]), np.inf)
        places = places[:, :: 1 + len(moving) * len(self.arrivals) // 20_000, :2]
        for obstacle in moving:
            centers = obstacle.shape.outline.mean(axis=0) + obstacle.offsets(clock)[:, :2]
            gaps = np.fmin.reduce(np.hypot(*(places - centers[:, None]).T), initial=np.inf)
            gaps[(clock < obstacle.during[0]) | (clock > obstacle.during[1])] = np.inf
            time = float(np.clip(clock[gaps.argmin()], *obstacle.during))
            (x, y, z), (low, high) = obstacle.offsets(time), obstacle.shape.heights
            outline = obstacle.shape.outline + np.array([x, y])
            found.append((time, replace(obstacle.shape, outline=outline, heights=(low + z, high + z))))
        return found

    def track(self, obstacle: MovingObstacle) -> Array:
        """(rows, 1 + dimension): times and offsets, while it is there and the plan lasts."""
        begin, end = np.clip([0, self.last_instant], *obstacle.during)
        times = np.unique(np.clip([begin, *obstacle.track[:, 0], end], begin, end))
        most = max(_TRACK_POINTS // len(self.mission.moving), 10)
        times = times if len(times) <= most else np.linspace(begin, end, most)
        offsets = obstacle.offsets(times) * [1, 1, np.isfinite(obstacle.shape.heights[0])]
        return np.column_stack([times, offsets[:, : self.mission.dimension]])

    def listed(self, state: str, times: Array) -> Array:
        """A state as the plan lists it, at times (k, agents); NaN for an agent that lacks it."""
        values = np.full(times.shape, np.nan)
        for agent, (task, flight) in enumerate(zip(self.mission.agents, self._flights, strict=True)):
            if state in task.vehicle.states:
                column = flight.states[:, task.vehicle.states.index(state)]
                column = np.where(np.isfinite(column), column, np.nan)
                column = np.unwrap(column) if state in task.vehicle.model.angles else column
                values[:, agent] = np.interp(times[:, agent], flight.times, column)
        return values

    def extent(self) -> Array:
        """(2, dimension): a box with some room around the paths and goals, and the obstacles and bounds beside them."""
        return self._extent.copy()

    @cached_property
    def _extent(self) -> Array:
        axes = self.mission.dimension
        rims = [
            (waypoint.position + side * waypoint.within)[None]
            for task in self.mission.agents
            for waypoint in task.via
            for side in (-1, 1)
        ]
        points = np.concatenate([self.paths.reshape(-1, axes), *(task.stops for task in self.mission.agents), *rims])
        box = np.array([np.nanmin(points, axis=0), np.nanmax(points, axis=0)])
        room, reach = self.mission.separation + self.mission.clearance, 0.3 * np.ptp(box, axis=0).max()
        if obstacles := [*self.mission.obstacles, *(shape for _, shape in self.encounters)]:
            low, high, _ = (corner.T for corner in Shapes(obstacles, np.zeros(axes)).boxes())
            beside = ((low < box[1] + reach / 2) & (high > box[0] - reach / 2)).all(axis=1)
            corners = np.concatenate([box, low[beside] + room / 2, high[beside] - room / 2])
            corners[(corners < box[0] - reach) | (corners > box[1] + reach)] = np.nan
            box = np.array([np.nanmin(corners, axis=0), np.nanmax(corners, axis=0)])
        near = np.abs(self.mission.bounds - box) < reach
        outwards = np.array([[-room], [room]])
        return np.where(near, self.mission.bounds + outwards / 4, box + outwards)

    def outlines(self, sides: int = 64) -> list[Array]:
        """The fixed obstacles from above. Each ring runs anticlockwise, but clockwise round a hole."""
        view = self.extent()[:, :2]
        view += np.array([[-0.25], [0.25]]) * np.ptp(view, axis=0).max()  # a page is seldom of the extent's shape
        shapes = [footprint(obstacle, sides) for obstacle in self.mission.obstacles if not obstacle.is_of_map]
        return shapes + [ring for each in self._maps(view, _PIXELS_FROM_ABOVE) for ring in each.rings]

    def faces(self) -> Array:
        """(faces, 4, 3): the fixed obstacles of a 3D mission, as surfaces. An endless one is cut off at the extent."""
        shapes, extent = [obstacle for obstacle in self.mission.obstacles if not obstacle.is_of_map], self.extent()
        faces = [faces_of(obstacle, extent[:, 2], 28 if len(shapes) <= 60 else 8) for obstacle in shapes]
        for each in self._maps(extent[:, :2], _PIXELS_IN_SPACE):
            low, high = np.clip(each.heights, *extent[:, 2])
            if low < high:
                faces += [_walls(_raised(np.array([ring, ring]), np.array([[low], [high]]))) for ring in each.rings]
                faces.append(_raised(each.triangles[:, [0, 1, 2, 2]], high))
        return np.concatenate([np.empty((0, 4, 3)), *faces])

    def _maps(self, view: Array, pixels: int) -> list[Silhouette]:
        return list(silhouettes([obstacle for obstacle in self.mission.obstacles if obstacle.is_of_map], view, pixels))


def _with_last_maps(mission: Mission, instant: float) -> Mission:
    """Large maps that appear or vanish are drawn as they stand at the end."""
    timed = [obstacle for obstacle in mission.moving if obstacle.shape.is_of_map]
    if len(timed) <= _MOST_TIMED_PIECES:
        return mission
    standing = (obstacle.shape for obstacle in timed if obstacle.during[0] <= instant <= obstacle.during[1])
    others = tuple(obstacle for obstacle in mission.moving if not obstacle.shape.is_of_map)
    return replace(mission, obstacles=(*mission.obstacles, *standing), moving=others)


def footprint(obstacle: Obstacle, sides: int = 64) -> Array:
    """(corners, 2): the obstacle from above."""
    if len(obstacle.outline) > 1:
        return obstacle.outline
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    return obstacle.outline + obstacle.radius * np.column_stack([np.cos(angles), np.sin(angles)])


def middle(obstacle: Obstacle, floor: float) -> Array:
    """(3,), on the floor for an endless one."""
    low, high = obstacle.heights
    return np.append(obstacle.outline.mean(axis=0), (low + high) / 2 if np.isfinite([low, high]).all() else floor)


def faces_of(obstacle: Obstacle, visible: Array, sides: int) -> Array:
    """(faces, 4, 3), each anticlockwise from outside. `visible` are the heights between which an endless one shows."""
    outline = footprint(obstacle, sides)
    if obstacle.shape == "sphere":
        latitudes = np.linspace(-np.pi / 2, np.pi / 2, sides // 2 + 1)
        outlines = obstacle.outline + np.cos(latitudes)[:, None, None] * (outline - obstacle.outline)
        return _walls(_raised(outlines, obstacle.heights[0] + obstacle.radius * np.sin(latitudes)[:, None]))
    heights = np.where(np.isfinite(obstacle.heights), obstacle.heights, visible)
    cap = _trapezoids(outline)
    rings = _raised(np.array([outline, outline]), heights[:, None])
    return np.concatenate([_walls(rings), _raised(cap, heights[0])[:, ::-1], _raised(cap, heights[1])])


def _raised(points: Array, height: Array | float) -> Array:
    return np.concatenate([points, np.broadcast_to(height, points.shape[:-1])[..., None]], axis=-1)


def _walls(rings: Array) -> Array:
    following = np.roll(rings, -1, axis=1)
    return np.stack([rings[:-1], following[:-1], following[1:], rings[1:]], axis=2).reshape(-1, 4, 3)


def _trapezoids(outline: Array) -> Array:
    """(pieces, 4, 2): any simple polygon, cut at the x of each corner."""
    following, cuts = np.roll(outline, -1, axis=0), np.unique(outline[:, 0])
    spans = np.column_stack([cuts[:-1], cuts[1:]])
    span, edge = np.nonzero((outline[:, 0] <= spans[:, :1]) != (following[:, 0] <= spans[:, :1]))
    x, (start, side) = spans[span], (outline[edge], following[edge] - outline[edge])
    y = start[:, 1:] + (x - start[:, :1]) * side[:, 1:] / side[:, :1]
    crossings = np.stack([x, y], axis=-1)[np.lexsort([y.sum(axis=1), span])]
    return np.concatenate([crossings[::2], crossings[1::2, ::-1]], axis=1)
