"""A mission may let agents appear at their start times and vanish at their goals, but real vehicles wait there."""

from collections.abc import Sequence

from dpddp_ray.mission import Mission, Task
from dpddp_ray.results.export.paths import Paths
from dpddp_ray.results.export.recheck import NotSafeError, recheck
from dpddp_ray.verifier import Finding

_MOST_NAMED = 5


def holding_conflict(paths: Paths) -> str:
    """Who would come too close to what, if vehicles waited at their goals."""
    if paths.mission.stay or not (conflict := _conflict(paths, hold=True)):
        return ""
    return f"the mission has after_arrival: leave, and if vehicles wait at their goals, {conflict}"


def holding_warning(paths: Paths) -> list[str]:
    conflict = holding_conflict(paths)
    return [f"Warning: {conflict}. Clear each vehicle away as it arrives, or add land=true."] if conflict else []


def waiting_warning(paths: Paths) -> list[str]:
    conflict = _waiting_conflict(paths)
    return [f"Warning: {conflict}. Keep each vehicle out of the way until its time."] if conflict else []


def wait_at_starts(paths: Paths, to: str) -> list[str]:
    """The note for a format whose files all begin at once. Raises NotSafeError where a late agent cannot wait."""
    late = [task for agent, task in enumerate(paths.mission.agents) if task.start_time and agent not in paths.takeoffs]
    refusal = f"nothing was written: to={to} keeps each drone at its start until its start_time, but"
    otherwise = "use to=qgc, whose schedule holds each start_time"
    if running := list(filter(starts_in_motion, late)):
        raise NotSafeError(f"{refusal} it cannot then start in motion: {named(running)}", otherwise)
    if conflict := _waiting_conflict(paths):
        raise NotSafeError(f"{refusal} {conflict}", f"add takeoff=true, so that it waits on the ground, or {otherwise}")
    return [f"These wait at their starts until their start_time, as verified: {named(late)}."] if late else []


def starts_in_motion(task: Task) -> bool:
    return bool(task.velocity.any()) or not task.vehicle.envelope.can_stop


def motion_warnings(mission: Mission, *, drones: bool) -> list[str]:
    """An autopilot keeps an aeroplane moving by itself, and `drones` that follow a file do not."""
    running = [task for task in mission.agents if task.velocity.any()]
    unending = [task for task in mission.agents if drones and not task.vehicle.envelope.can_stop]
    warnings = (
        ("these start in motion, and must pass their starts at the mission's velocity", running),
        ("these cannot stop, so their files start and end in motion", unending),
    )
    return [f"Warning: {words}: {named(tasks)}." for words, tasks in warnings if tasks]


def told(finding: Finding) -> str:
    if finding.promise == "bounds":
        return f"{finding.agents[0]} leaves the bounds at {finding.subject}"
    pair = len(finding.agents) == 2
    parties = " and ".join(finding.agents if pair else (*finding.agents, finding.subject))
    direction = f", {finding.subject}" if pair and finding.subject else ""
    return f"{parties} come within {max(finding.worst, 0):.4g} m at {finding.time:.2f} s{direction}"


def named(tasks: Sequence[Task]) -> str:
    more = len(tasks) - _MOST_NAMED
    return ", ".join(task.name for task in tasks[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _waiting_conflict(paths: Paths) -> str:
    conflict = any(task.start_time for task in paths.mission.agents) and _conflict(paths, wait=True)
    return f"if vehicles wait at their starts, {conflict}" if conflict else ""


def _conflict(paths: Paths, *, wait: bool = False, hold: bool = False) -> str:
    """The worst meeting with a vehicle that waits, before its flight or after it."""
    numbers = {task.name: number for number, task in enumerate(paths.mission.agents)}
    for finding in recheck(paths, paths.wholes(), wait=wait, hold=hold).violations:
        spans = [(paths.flights[numbers[name]].times[0], paths.arrivals[numbers[name]]) for name in finding.agents]
        waits = any(finding.time < first if wait else finding.time > last for first, last in spans)
        if waits and finding.promise in ("separation", "clearance"):
            return told(finding)
    return ""
