"""Skybrush Studio: a ZIP with a CSV of timed positions for each drone.

Studio's importer finds each frame's position on the straight line between two samples. Its safety check then takes
differences from frame to frame, so a corner between sparse samples reads as a great acceleration.
"""

import io
import math
import zipfile
from collections.abc import Iterator, Sequence

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.errors import InputError
from dpddp_ray.results.export.files import Export
from dpddp_ray.results.export.ground import check_line, clock_notes, ground_notes, with_ground
from dpddp_ray.results.export.limits import Rates, refuse_jumps
from dpddp_ray.results.export.options import Options
from dpddp_ray.results.export.paths import Paths, end_rates, joined
from dpddp_ray.results.export.recheck import NotSafeError, recheck, verified_notes
from dpddp_ray.results.export.waiting import holding_conflict, motion_warnings, named, wait_at_starts
from dpddp_ray.verifier.curves import Curve

_HEADER = "Time_msec,x_m,y_m,z_m,Red,Green,Blue"
_FRAME_RATES = (24, 25, 30)
_MOST_ROWS = 20_000_000
_DECIMALS = 9  # at 30 frames a second, a micrometre reads as 0.002 m/s2 and 0.1 m/s3
_ROUNDING = 1 + 1e-3  # of a limit that the plan itself reaches


def skybrush(paths: Paths, stems: Sequence[str], options: Options) -> Export:
    """The importer takes every file to be as long as the first, so drones that have arrived wait."""
    mission, frame_rates = paths.mission, (options.fps,) if options.fps else _FRAME_RATES
    for task, flight in zip(mission.agents, paths.flights, strict=True):
        refuse_jumps(task, flight, "skybrush")
    paths = with_ground(paths.stopping(), bool(options.takeoff), options.land, smooth=True)
    if conflict := holding_conflict(paths):
        raise NotSafeError(
            f"nothing was written: a show keeps every drone to its end, but {conflict}",
            "plan it with after_arrival: stay",
        )
    waiting = wait_at_starts(paths, "skybrush")
    curves, length = _to_one_end(paths)
    for clock in _clocks(length, options.fps, len(stems), any(task.vehicle.model.jerk for task in mission.agents)):
        times = clock / 1000 - paths.begins
        lines = [Curve(times, curve.at(times).round(_DECIMALS) + 0.0) for curve in curves]
        rates = [Rates.worst(_as_in_studio(line, fps) for fps in frame_rates) for line in lines]
        verdict = None
        if not any(map(Rates.excess, rates, mission.agents)) and (verdict := recheck(paths, lines, hold=True)).safe:
            break
    for task, reached in zip(mission.agents, rates, strict=True):
        if excess := reached.excess(task, _ROUNDING):
            raise NotSafeError(f"nothing was written: as Skybrush Studio would compute it, {excess}")
    what = f"straight lines between samples at most {np.diff(clock).max():.3g} ms apart"
    notes = [
        *verified_notes(verdict or recheck(paths, lines, hold=True), mission, what),
        *_studio_notes(Rates.worst(rates), options.fps),
        *ground_notes(paths),
        *clock_notes(paths),
        *waiting,
        *motion_warnings(mission, drones=True),
    ]
    return Export({"skybrush.zip": _archive(stems, clock, lines, check_line(paths))}, notes)


def _to_one_end(paths: Paths) -> tuple[list[Curve], int]:
    """The curves, and the show's length in milliseconds."""
    curves, agents = paths.wholes(), paths.mission.agents
    end = max(curve.times[-1] for curve in curves)
    unending = [agent for agent, task in enumerate(agents) if not task.vehicle.envelope.can_stop]
    if not unending:  # the importer drops the last frame, so the show ends at rest for a moment
        return curves, 200 * math.ceil(5 * (end + paths.begins) + 1)
    if early := [agents[agent] for agent in unending if paths.arrivals[agent] < end - 1e-3]:
        raise NotSafeError(
            f"nothing was written: a show keeps every drone to its end, but these cannot stop and wait: {named(early)}",
            "plan with a multirotor model for to=skybrush, or use to=qgc",
        )
    for agent in unending:  # it flies on to the last sample
        last, velocity = curves[agent], end_rates(curves[agent])[0]
        curves[agent] = joined(last, Curve(last.times[-1:] + 1, last.points[-1:] + velocity))
    return curves, math.ceil(1000 * end)


def _clocks(length: int, fps: int | None, drones: int, jerk: bool) -> Iterator[Array]:
    """Milliseconds of the samples, ever closer: every 10, then also the two round each frame, and so on."""

    def frames(fps: int) -> Array:
        return np.arange(math.ceil(length * fps / 1000) + 1) * 1000 / fps

    if drones * length * (fps or 100) / 1000 > _MOST_ROWS:
        raise InputError(f"the show would have over {_MOST_ROWS:,} rows" + "; add fps=25 for a quarter" * (not fps))
    if fps:
        yield frames(fps).round(_DECIMALS)
        return
    exact = np.minimum(np.concatenate([frames(fps) for fps in _FRAME_RATES]), length)
    beside = np.union1d(np.floor(exact), np.ceil(exact))
    for step, more in [(10, beside[:0])] * (not jerk) + [(10, beside), (2, beside)]:
        clock = np.union1d(np.append(np.arange(0, length, step), length), more)
        if step == 10 or drones * len(clock) <= _MOST_ROWS:
            yield clock


def _as_in_studio(line: Curve, fps: int) -> Rates:
    frames = np.arange(line.times[0], line.times[-1], 1 / fps)
    return Rates.of_samples(np.column_stack([np.interp(frames, line.times, axis) for axis in line.points.T]), fps)


def _studio_notes(rates: Rates, fps: int | None) -> list[str]:
    setting = f"at {fps} frames a second" if fps else "at 24, 25 or 30 frames a second with 'Resample to render FPS' on"
    thresholds = {
        "10 m/s horizontally (max_speed)": rates.speed > 10,
        "2 m/s vertically (max_vertical_speed)": max(rates.climb, rates.sink) > 2,
        "4 m/s2 (max_acceleration)": rates.acceleration > 4,
    }
    passed = " and ".join(words for words, over in thresholds.items() if over)
    return [
        f"Import {setting}. Studio then finds up to {rates.speed:.3g} m/s, {rates.climb:.3g} m/s up, "
        f"{rates.sink:.3g} m/s down and {rates.acceleration:.3g} m/s2.",
        *[f"By default Studio warns above {passed}: raise its threshold, or plan with that limit."] * bool(passed),
    ]


def _archive(stems: Sequence[str], clock: Array, lines: Sequence[Curve], comment: str) -> bytes:
    row = f",%.{_DECIMALS}f" * 3 + ",255,255,255\n"
    template = f"{_HEADER}\n" + "".join(f"{time:.{_DECIMALS}f}".rstrip("0").rstrip(".") + row for time in clock)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        files.comment = comment.encode()
        for stem, line in zip(stems, lines, strict=True):
            entry = zipfile.ZipInfo(f"{stem}.csv")  # with a fixed date, so equal plans give equal files
            entry.external_attr = 0o644 << 16
            files.writestr(entry, template % tuple(line.points.ravel().tolist()), zipfile.ZIP_DEFLATED, 1)
    return archive.getvalue()
