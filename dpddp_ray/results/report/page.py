"""Puts the page together. The verdict is plain HTML, so it shows at once and without scripts."""

from typing import Any

from dpddp_ray.mission import Mission
from dpddp_ray.outcome import Plan
from dpddp_ray.results.checking import Checked
from dpddp_ray.results.report.data import page_data
from dpddp_ray.results.report.document import document
from dpddp_ray.results.verdict_text import label, who, worst_and_limit, worst_conflicts
from dpddp_ray.verifier import Finding

_MOST_VIOLATIONS = 1000
_SCRIPTS = ("swarm.js", "painter.js", "top_view.js", "space_view.js", "replay.js", "charts.js", "main.js")
_MEANINGS = {
    "flyable": "every flight can be integrated",
    "start": "greatest distance from a start",
    "joins": "greatest jump from one polynomial to the next",
    "separation": "least distance between any two agents",
    "clearance": "least distance from an obstacle",
    "bounds": "least distance inside the bounds",
    "max_distance": "greatest distance to a declared neighbour",
    "controls": "the control nearest the end of its range",
    "limits": "the quantity nearest its ceiling",
    "least_speed": "the slowest stretch of a vehicle that cannot stop",
    "flight_time": "the flight nearest an end of the window",
    "arrival": "greatest miss of the rule, for any two agents",
    "via": "the nearest pass of a waypoint, in its turn",
    "hold": "the time spent within a waypoint's radius",
    "goal": "greatest distance from a goal",
    "goal_heading": "greatest heading error at a goal",
    "goal_speed": "greatest speed at a goal",
    "goal_acceleration": "greatest acceleration at a goal",
    "listed_rates": "the file's states against their listed rates",
    "listed_states": "the file's positions against the flown ones",
}


def report_html(plan: Plan | Checked) -> str:
    promises = plan.verdict.promises
    violations = worst_conflicts(plan.verdict, _MOST_VIOLATIONS)
    findings = [*promises, *violations]
    data = page_data(plan, findings)
    rows = [_row(number, finding, plan.mission) for number, finding in enumerate(findings)]
    return document(
        "report",
        _SCRIPTS,
        data,
        plan=plan,
        facts=_facts(plan),
        flown=data["flown"],
        notes={} if isinstance(plan, Plan) else {"Assumed": plan.assumed, "Not judged": plan.not_judged},
        promises=rows[: len(promises)],
        violations=rows[len(promises) :],
    )


def _row(number: int, finding: Finding, mission: Mission) -> dict[str, Any]:
    worst, limit = worst_and_limit(finding)
    return {
        "number": number,
        "promise": finding.promise,
        "label": label(finding).capitalize(),
        "meaning": _meaning(finding.promise, mission),
        "kept": finding.kept,
        "worst": worst,
        "limit": limit,
        "who": who(finding),
        "time": f"{finding.time:.2f} s",
    }


def _meaning(promise: str, mission: Mission) -> str:
    if promise == "separation" and mission.has_downwash:
        level, vertical = mission.separation, mission.separation * mission.downwash
        return f"against {level:.3g} m beside and {vertical:.3g} m above"
    return _MEANINGS.get(promise, "")


def _facts(plan: Plan | Checked) -> dict[str, str]:
    facts = {
        "Agents": f"{len(plan.flights):,}",
        "Longest flight": f"{max(flight.duration for flight in plan.flights):,.2f} s",
    }
    if isinstance(plan, Checked):
        return facts | {"Judged by": "its controls" if plan.proven else "its positions"}
    return facts | {
        "Cost": f"{plan.cost:,.2f}" if plan.cost >= 1 else f"{plan.cost:.3g}",
        "Rounds": f"{plan.rounds:,}" + ("" if plan.stopped else ", not settled"),
        "Solved in": f"{plan.seconds.solve:,.2f} s",
        "Method": plan.method,
        "Penalty": plan.penalty,
    }
