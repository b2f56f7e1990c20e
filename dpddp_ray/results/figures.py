"""A picture of a plan's paths. It uses no pyplot state, so it is safe in threads and servers."""

import io
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.path import Path
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from dpddp_ray.arrays import Array
from dpddp_ray.mission import Task
from dpddp_ray.outcome import Plan
from dpddp_ray.results.scene import (
    BROKEN,
    FAINT,
    GRID,
    INK,
    MOVING,
    OBSTACLE,
    Scene,
    color,
    faces_of,
    footprint,
    middle,
)

_MOST_NAMED = 20
_MOST_STRIPS = 8
_WIDTH, _HEIGHT = 8.0, 6.5  # inches


class _Picture(Figure):
    """Shows itself in a notebook, where a figure that pyplot does not know would print as text."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")  # a name in a script that the font lacks
            super().savefig(*arguments, **options)


def figure(plan: Plan) -> Figure:
    """Paths from their starts (dots) to their goals (rings), the obstacles, and a cross for each broken promise.

    Waypoints are diamonds. A moving obstacle stands on its dotted track where it is nearest to an agent.
    """
    scene = Scene(plan)
    picture = _Picture(figsize=(_WIDTH, _HEIGHT), dpi=130, layout="constrained")
    if plan.mission.dimension == 3:
        _draw_in_space(picture.add_subplot(projection="3d", computed_zorder=False), plan, scene)
    else:
        _draw_strips(picture, plan, scene)
    count, verdict = len(plan.flights), "safe" if plan.safe else "NOT SAFE"
    title = f"{_short(plan.mission.name, 50)}: {count:,} agent{'s' * (count != 1)}, {verdict}, cost {plan.cost:.4g}"
    picture.suptitle(title, color=INK if plan.safe else BROKEN, fontsize=12, parse_math=False, usetex=False)
    return picture


def _draw_strips(picture: Figure, plan: Plan, scene: Scene) -> None:
    """A long, narrow swarm is cut into strips that lie side by side, or it would be drawn as a line."""
    extent = scene.extent()
    size = np.ptp(extent, axis=0)
    width, height = size
    long = int(height > width)
    ratio = size.max() / size.min()
    count = 1 if ratio < 8 else min(round(np.sqrt(ratio * (1.0 if long else 0.5))), _MOST_STRIPS)
    columns, rows = (count, 1) if long else (1, count)
    drawn = np.array([width * columns / rows, height * rows / columns])  # in metres, all strips together
    inches = drawn * min(_WIDTH / drawn[0], _HEIGHT / drawn[1]) + [
        0.55 * columns + 0.3,
        0.3 * rows + 0.7,
    ]  # with labels
    picture.set_size_inches(*np.maximum(inches, [5.5, 2.5]))
    panels = picture.subplots(rows, columns, squeeze=False).ravel()
    cuts = np.linspace(extent[0, long], extent[1, long], count + 1)
    rings = (Path(np.vstack([ring, ring[:1]]), closed=True) for ring in scene.outlines())
    obstacles = Path.make_compound_path(*rings)
    for index, axes in enumerate(panels):
        view = extent.copy()
        view[:, long] = cuts[index : index + 2]
        _draw_from_above(axes, plan, scene, obstacles, view)
    panels[0].set_ylabel("y (m)", color=FAINT)
    panels[0 if long else -1].set_xlabel("x (m)", color=FAINT)


def _draw_from_above(axes: Axes, plan: Plan, scene: Scene, obstacles: Path, view: Array) -> None:
    axes.add_collection(PathCollection([obstacles], facecolors=OBSTACLE, edgecolors=FAINT, linewidths=0.5))
    if outlines := [footprint(shape) for _, shape in scene.encounters]:
        axes.add_collection(PolyCollection(outlines, facecolors=f"{MOVING}40", edgecolors=MOVING, linewidths=0.7))
        axes.add_collection(LineCollection(_tracks(scene, 0.0), colors=MOVING, linewidths=1, linestyles=":"))
    if rings := _rings(scene):
        axes.add_collection(LineCollection(list(rings[0]), colors=rings[1], linewidths=0.6, linestyles="--"))
    for text, (x, y), style in _remarks(scene, 0.0):
        axes.annotate(text, (x, y), (6, 4), textcoords="offset points", **style)
    if np.isfinite(bounds := plan.mission.bounds).all():
        width, height = bounds[1] - bounds[0]
        axes.add_patch(Rectangle(tuple(bounds[0]), width, height, fill=False, color=FAINT, linestyle="--"))
    seen = [agent for agent in range(len(plan.flights)) if _overlaps(scene.paths[:, agent], view)]
    paths, colors = [scene.paths[:, agent] for agent in seen], [color(agent) for agent in seen]
    axes.add_collection(LineCollection(paths, colors=colors, linewidths=_weight(plan)))
    _mark_ends_and_faults(axes, plan, scene)
    axes.set(xlim=view[:, 0], ylim=view[:, 1], aspect="equal", axisbelow=True)
    axes.grid(color=GRID)
    axes.tick_params(colors=FAINT, labelsize=8, length=0)
    axes.spines[:].set_color(OBSTACLE)
    if len(plan.flights) <= _MOST_NAMED:
        for agent, (task, line) in enumerate(zip(plan.mission.agents, _lines(plan), strict=True)):
            place, style = tuple(task.start[:2]), _name_style(agent)
            leaving = scene.paths[len(scene.paths) // 10, agent] - task.start[:2]
            below = leaving[1] > abs(leaving[0]) / 5  # on the side that the path leaves free
            offset = (0, -11 - 9 * line if below else 5 + 9 * line)
            axes.annotate(_start_label(task), place, offset, textcoords="offset points", ha="center", **style)


def _draw_in_space(axes: Any, plan: Plan, scene: Scene) -> None:
    extent = scene.extent()
    if len(faces := scene.faces()):
        axes.add_collection3d(Poly3DCollection(faces, facecolors=OBSTACLE, shade=True, alpha=0.4, linewidths=0))
    if moving := [faces_of(shape, extent[:, 2], 16) for _, shape in scene.encounters]:
        faces = np.clip(np.concatenate(moving), *extent)
        axes.add_collection3d(Poly3DCollection(faces, facecolors=MOVING, alpha=0.2, linewidths=0))
        tracks = [_within(track, extent) for track in _tracks(scene, extent[0, 2])]
        axes.add_collection(Line3DCollection(tracks, colors=MOVING, linewidths=1, linestyles=":"), autolim=False)
    if rings := _rings(scene):
        axes.add_collection(Line3DCollection(rings[0], colors=rings[1], linewidths=0.6, linestyles="--"), autolim=False)
    for text, place, style in _remarks(scene, extent[0, 2]):
        if ((extent[0] <= place) & (place <= extent[1])).all():
            axes.text(*place, f"  {text}", zorder=5, va="bottom", **style)
    colors = [color(agent) for agent in range(len(plan.flights))]
    paths = scene.paths.swapaxes(0, 1)
    shadows = paths * [1, 1, 0] + [0, 0, extent[0, 2]]
    axes.add_collection(Line3DCollection(shadows, colors=colors, linewidths=_weight(plan), alpha=0.15), autolim=False)
    axes.add_collection(Line3DCollection(paths, colors=colors, linewidths=_weight(plan)), autolim=False)
    _mark_ends_and_faults(axes, plan, scene, depthshade=False)
    axes.set(xlim=extent[:, 0], ylim=extent[:, 1], zlim=extent[:, 2], xlabel="x (m)", ylabel="y (m)", zlabel="z (m)")
    size = np.ptp(extent, axis=0)
    axes.set_box_aspect(np.maximum(size, size.max() / 5), zoom=0.92)
    axes.tick_params(colors=FAINT, labelsize=8)
    axes.grid(False)
    axes.locator_params(nbins=4)
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_pane_color("#f1f5f9" if axis is axes.zaxis else "white")
        axis.labelpad = 10
        axis.line.set_color(OBSTACLE)
        axis.label.set_color(FAINT)
    if len(plan.flights) <= _MOST_NAMED:
        for agent, (task, line) in enumerate(zip(plan.mission.agents, _lines(plan), strict=True)):
            axes.text(*task.start[:3], f"  {_start_label(task)}" + "\n" * line, zorder=5, **_name_style(agent))


def _tracks(scene: Scene, floor: float) -> list[Array]:
    axes = scene.mission.dimension
    return [scene.track(each)[:, 1:] + middle(each.shape, floor)[:axes] for each in scene.mission.moving]


def _within(line: Array, box: Array) -> Array:
    """With gaps where it is outside, since 3D axes do not cut lines off."""
    steps = np.linspace(0, len(line) - 1, max(len(line), 400))
    points = np.column_stack([np.interp(steps, np.arange(len(line)), axis) for axis in line.T])
    return np.where(((box[0] <= points) & (points <= box[1])).all(axis=1, keepdims=True), points, np.nan)


def _rings(scene: Scene) -> tuple[Array, list[str]] | None:
    """A level circle for each waypoint's radius, and its colour."""
    angles = np.linspace(0, 2 * np.pi, 41)
    circle = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])[:, : scene.mission.dimension]
    stops = [(agent, stop) for agent, task in enumerate(scene.mission.agents) for stop in task.via]
    rings = np.array([stop.position + stop.within * circle for _, stop in stops])
    return (rings, [color(agent) for agent, _ in stops]) if stops else None


def _remarks(scene: Scene, floor: float) -> Iterator[tuple[str, Array, dict[str, Any]]]:
    """The holds and the times of moving obstacles, where there are few."""
    mission = scene.mission
    holds = [(agent, stop) for agent, task in enumerate(mission.agents) for stop in task.via if stop.hold]
    for agent, stop in holds if len(holds) <= _MOST_NAMED else ():
        yield f"hold {stop.hold:.3g} s", stop.position, _name_style(agent)
    for obstacle, (time, shape) in zip(mission.moving[:_MOST_NAMED], scene.encounters, strict=False):
        instants = {"at": time * bool(np.ptp(obstacle.track[:, 1:], axis=0).any())}
        instants |= dict(zip(("from", "until"), obstacle.during, strict=True))
        text = ", ".join(f"{word} {instant:.3g} s" for word, instant in instants.items() if 0 < instant < np.inf)
        yield text or "at 0 s", middle(shape, floor)[: mission.dimension], {"color": INK, "fontsize": 7}


def _lines(plan: Plan) -> Iterator[int]:
    """For each agent, how many before it share its start, so that their names stack."""
    earlier = Counter[bytes]()
    for task in plan.mission.agents:
        yield earlier[place := task.stops[0].tobytes()]
        earlier[place] += 1


def _start_label(task: Task) -> str:
    return _short(task.name, 16) + (f" at {task.start_time:.3g} s" if task.start_time else "")


def _mark_ends_and_faults(axes: Any, plan: Plan, scene: Scene, **style: Any) -> None:
    tasks, dimension = scene.mission.agents, plan.mission.dimension
    colors, size = [color(agent) for agent in range(len(tasks))], 9 * _weight(plan) ** 2
    starts, goals = np.array([(task.start[:dimension], task.goal[:dimension]) for task in tasks]).transpose(1, 2, 0)
    axes.scatter(*starts, s=size, c=colors, linewidths=0, zorder=3, **style)
    axes.scatter(*goals, s=2.5 * size, facecolors="none", edgecolors=colors, linewidths=0.7, zorder=3, **style)
    if via := [(agent, stop.position) for agent, task in enumerate(tasks) for stop in task.via]:
        places, shades = np.array([place for _, place in via]), [colors[agent] for agent, _ in via]
        axes.scatter(*places.T, s=0.6 * size, c=shades, marker="D", linewidths=0, zorder=3, **style)
    index = {task.name: agent for agent, task in enumerate(tasks)}
    if violations := plan.verdict.violations[:100]:
        positions = scene.positions(np.array([[finding.time] for finding in violations]))
        places = positions[np.arange(len(violations)), [index[finding.agents[0]] for finding in violations]]
        axes.scatter(*places.T, s=45, c=BROKEN, marker="x", linewidths=1.6, zorder=4, **style)


def _weight(plan: Plan) -> float:
    return float(np.clip(2.6 / len(plan.flights) ** 0.22, 0.6, 1.8))


def _overlaps(points: Array, view: Array) -> bool:
    return bool((np.fmax.reduce(points) >= view[0]).all() and (np.fmin.reduce(points) <= view[1]).all())


def _name_style(agent: int) -> dict[str, Any]:
    return {"color": color(agent), "fontsize": 7.5, "parse_math": False, "usetex": False}


def _short(name: str, length: int) -> str:
    return name if len(name) <= length else name[: length - 1] + "…"
