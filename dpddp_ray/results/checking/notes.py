"""What a judgement of positions rests on, and what it leaves open, in words."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from dpddp_ray.errors import counted
from dpddp_ray.results.verdict_text import label, who
from dpddp_ray.verifier import Verdict
from dpddp_ray.verifier.recorded import Judgement, Recording

MATCHED = "A file that bears no agent's name belongs to the agent at whose start it begins."
INCOMPLETE = "Every other promise, since an agent has no flight."


def assumed(judgement: Judgement, recordings: Sequence[Recording], altitude: float, begins: float) -> Iterator[str]:
    mission, sampled = judgement.mission, [each.curve for each in recordings if each.curve.bulges is None]
    if sampled:
        gap = max(np.diff(curve.times).max(initial=0) for curve in sampled)
        yield f"Between samples, up to {gap:.3g} s apart, each agent flies straight at a steady speed."
    if len(sampled) < len(recordings):
        yield "Each agent flies its polynomials as absolute positions, from t = 0 and at timescale 1."
    if judgement.step:
        allowed = "Distances and rates allow" if judgement.rounding > judgement.step / 2 else "Only rates allow"
        yield f"Positions are rounded to {judgement.step:g} m. {allowed} for that."
    if altitude and mission.dimension == 3:
        yield f"The mission's z = 0 is at a height of {altitude:g} m in the files; altitude= changes that."
    if begins:
        yield f"The mission's t = 0 is at {begins:.6g} s in the files, whose clock is used here; begins= changes that."
    if judgement.run_on:
        yield f"A flight goes on straight to a goal within one more interval, for {counted(judgement.run_on, 'agent')}."
    if judgement.landings:
        yield f"The way from a goal to the ground is a landing, for {counted(judgement.landings, 'agent')}."


def not_judged(judgement: Judgement, recordings: Sequence[Recording], proof: Verdict | None) -> Iterator[str]:
    mission, stray = judgement.mission, judgement.stray
    if proof is not None:
        broken = _listed(finding.promise for finding in proof.promises if not finding.kept)
        yield (
            f"The controls as commands. Held from row to row they break {broken}, "
            "but they look rounded or sampled, so the listed positions were judged."
        )
    if judgement.too_close:
        worst = judgement.too_close[0]
        yield (
            f"{counted(len(judgement.too_close), 'case')} too close to call, which rounding or a bend between samples "
            f"explains. The worst is {label(worst)}, {abs(worst.worst - worst.limit):.2g} {worst.unit} past its limit: "
            f"{who(worst)}, at {worst.time:.2f} s."
        )
    if judgement.shortfalls:
        unseen = _listed(f"{promise} by {size:.2g} m" for promise, size in judgement.shortfalls.items())
        yield (
            f"Other paths between the samples. Within its limits, {stray.agent} could stray {stray.distance:.2g} m "
            f"between {stray.begin:.2f} and {stray.end:.2f} s. Such paths could break {unseen}."
            if stray.end
            else f"Jumps of {stray.distance:.2g} m between the pieces of {stray.agent}, which could break {unseen}."
        )
    spans = {name.replace("_", " "): span for name, span in judgement.spans.items()}
    if brief := [f"{name} within {span:.2g} s" for name, span in spans.items() if span < math.inf]:
        yield f"Brief breaches of a limit, since positions show only averages: {_listed(brief)}."
    if hidden := [name for name, span in spans.items() if span == math.inf]:
        yield f"{_listed(hidden).capitalize()}, but for gross breaches: the samples are too few or too coarse."
    vehicles = list(dict.fromkeys(task.vehicle for task in mission.agents))
    ends = ["speed"] * any(each.velocity_columns for each in vehicles)
    ends += ["acceleration"] * any(each.acceleration_columns for each in vehicles)
    ends += ["heading"] * any(finding.promise == "goal_heading" for finding in judgement.verdict.promises)
    if ends:
        yield f"The {_listed(ends)} at the very instant of arrival, beyond what the last positions prove."
    if judgement.unseen:
        yield f"What positions do not show of the vehicle's model: {_listed(sorted(judgement.unseen))}."
    if mission.dimension == 2 and any(each.curve.points.shape[1] == 3 for each in recordings):
        yield "Heights, since the mission is planar. All distances and speeds are horizontal."


def _listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
