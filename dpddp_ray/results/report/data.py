"""The numbers that the page's scripts draw. Their size is bounded, however many steps a plan has."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from dpddp_ray.arrays import Array
from dpddp_ray.outcome import Plan
from dpddp_ray.results.checking import Checked
from dpddp_ray.results.report.document import packed
from dpddp_ray.results.report.signals import signals
from dpddp_ray.results.scene import MOVING, Scene, faces_of, footprint, middle
from dpddp_ray.verifier import Finding

_MOST_LINES = 24  # in a chart of controls; the other agents show as a band
_MOST_LINKS = _MOST_WAYPOINTS = 20_000


def page_data(plan: Plan | Checked, findings: Sequence[Finding]) -> dict[str, Any]:
    flown, history = (True, plan.history) if isinstance(plan, Plan) else (plan.proven, ())
    mission, scene = plan.mission, Scene(plan, flown)
    index = {task.name: agent for agent, task in enumerate(mission.agents)}
    involved = [[index[name] for name in finding.agents] for finding in findings]
    in_order = [agent for agents in involved for agent in agents]
    featured = list(index.values()) if len(index) <= _MOST_LINES else list(dict.fromkeys(in_order))[:5]
    return {
        "flown": flown,
        "names": list(index),
        "starts": scene.start_times.tolist(),
        "arrivals": scene.arrivals.tolist(),
        "findings": [
            {"agents": agents, "time": finding.time, "kept": finding.kept}
            for agents, finding in zip(involved, findings, strict=True)
        ],
        "world": _world(scene),
        "closest": _closest(scene, [finding.time for finding in findings if finding.promise == "separation"][:100]),
        "signals": signals(plan, flown, featured, float(scene.arrivals.max())),
        "arrival": {
            "timed": mission.arrival.timed,
            "interval": mission.arrival.interval,
            "tolerance": mission.arrival.tolerance if mission.arrival.timed else 0,
            "window": packed([mission.flight_time.min, mission.flight_time.max]),
        },
        "history": {"round": packed([entry.number for entry in history])}
        | {
            name: packed([entry.metrics.get(name, np.nan) for entry in history])
            for name in ("cost", "primal_residual", "dual_residual")
        },
    }


def _world(scene: Scene) -> dict[str, Any]:
    mission, extent = scene.mission, scene.extent()
    size = np.ptp(extent, axis=0).max()
    far_away = np.abs(extent[0]) > 100 * size  # such as UTM, too large for 32 bits
    origin = np.where(far_away, np.round(extent[0], -int(np.log10(size)) - 1), 0)
    sides = 64 if len(mission.obstacles) <= 300 else 16
    outlines = [outline - origin[:2] for outline in scene.outlines(sides)]
    links = {(min(agent, other), max(agent, other)) for agent, near in enumerate(mission.neighbors) for other in near}
    return {
        "dimension": mission.dimension,
        "separation": mission.separation,
        "downwash": mission.downwash if mission.has_downwash else 1,
        "stay": mission.stay,
        "origin": origin.tolist(),
        "extent": (extent - origin).T.tolist(),
        "bounds": (mission.bounds - origin).T.tolist() if np.isfinite(mission.bounds).all() else None,
        "samples": len(scene.times),
        "paths": packed((scene.paths - origin).swapaxes(0, 1)),
        "headings": packed(scene.listed("heading", scene.times).T),
        "goals": packed([task.goal[: mission.dimension] - origin for task in mission.agents]),
        "links": sorted(links)[:_MOST_LINKS],
        "outlines": [packed(outline) for outline in outlines],
        "faces": packed(scene.faces() - origin if mission.dimension == 3 else []),
        "waypoints": [
            {"agent": agent, "number": number, "position": (stop.position - origin).tolist()}
            | {"within": stop.within, "hold": stop.hold}
            for agent, task in enumerate(mission.agents)
            for number, stop in enumerate(task.via)
        ][:_MOST_WAYPOINTS],
        "moving": list(_moving_obstacles(scene, extent, origin)),
        "movingColor": MOVING,
    }


def _moving_obstacles(scene: Scene, extent: Array, origin: Array) -> Iterator[dict[str, Any]]:
    axes, sides = len(origin), 24 if len(scene.mission.moving) <= 30 else 8
    for obstacle in scene.mission.moving:
        track, center = scene.track(obstacle), middle(obstacle.shape, extent[0, -1])[:axes]
        # A shape lies about its middle, since it may be typed too far away for 32 bits.
        yield {
            "name": obstacle.shape.name,
            "from": obstacle.during[0],
            "until": obstacle.during[1] if np.isfinite(obstacle.during[1]) else None,
            "times": track[:, 0].tolist(),
            "middles": (track[:, 1:] + center - origin).tolist(),
            "outline": packed(footprint(obstacle.shape, 2 * sides) - center[:2]),
            "faces": packed(faces_of(obstacle.shape, extent[:, 2], sides) - center if axes == 3 else []),
        }


def _closest(scene: Scene, worst_times: list[float]) -> dict[str, Any]:
    """The closest pair at each instant of a clock, to which the verdict's own instants are added.

    With downwash, heights are scaled so that the horizontal separation is the limit in every direction.
    """
    frames = int(np.clip(60_000 // len(scene.arrivals), 60, 600))
    clock = np.union1d(np.linspace(0, scene.arrivals.max(), frames), worst_times)
    found = np.full((len(clock), 3), np.nan)
    scaled = scene.positions(clock[:, None]) * scene.mission.to_sphere
    for frame, (time, positions) in enumerate(zip(clock, scaled, strict=True)):
        present = scene.present(time) & (np.abs(positions) < 1e100).all(axis=1)
        if len(agents := np.flatnonzero(present)) > 1:
            distances, nearest = KDTree(positions[agents], balanced_tree=False).query(positions[agents], k=2)
            one = distances[:, 1].argmin()
            found[frame] = distances[one, 1], *np.sort(agents[nearest[one]])
    return {"times": packed(clock), "distances": packed(found[:, 0]), "pairs": packed(found[:, 1:])}
