"""Rounded or sampled controls, flown as written, drift from the listed positions. Is that why a proof has failed?"""

from collections.abc import Sequence

import numpy as np

from dpddp_ray.mission.mission import Mission, Task
from dpddp_ray.verifier.recorded.columns import column_error, sampled_rows
from dpddp_ray.verifier.recorded.doubts import PARTIES
from dpddp_ray.verifier.recorded.recording import Recording
from dpddp_ray.verifier.recorded.stretches import on_the_ground
from dpddp_ray.verifier.verdict import Verdict

_EXACT = 1e-7  # of the separation
_FEW = 0.1  # of the rows after which a control changes


def proof_stands(mission: Mission, proof: Verdict, recordings: Sequence[Recording]) -> bool:
    """Whether this verdict on the controls is also the last word on the file."""
    listed = next((finding for finding in proof.promises if finding.promise == "listed_states"), None)
    if listed is None or listed.worst <= _EXACT * mission.separation:
        return True
    if not listed.kept and not all(sampled_rows(each.curve.times).all() for each in recordings):
        return True
    lands = any(on_the_ground(each.curve.points[-1], 0) for each in recordings)
    reach = 2 * listed.worst * max(mission.downwash, 1 / mission.downwash)
    distances = {"separation", "clearance"} if lands else {"separation", "clearance", "bounds"}
    for finding in proof.violations:
        if finding.promise in distances and abs(finding.worst - finding.limit) > PARTIES[finding.promise] * reach:
            return True
    return any(map(_has_wrong_rows, mission.agents, recordings))


def _has_wrong_rows(task: Task, recording: Recording) -> bool:
    """Controls that hold exactly over nearly every change are no samples, so one that does not hold is wrong."""
    vehicle, listed, gaps = task.vehicle, recording.listed, np.diff(recording.curve.times)
    wrong = changes = 0
    for state, control in vehicle.dynamics.items():
        if control in vehicle.controls and state in listed:
            values = np.unwrap(listed[state]) if state in vehicle.model.angles else listed[state]
            rates = listed[control][:-1]
            noise = 2 * column_error(listed[state], recording) + column_error(rates, recording) * gaps
            noise += np.abs(rates) * min(recording.time_step, 0.01) + 1e-6 * np.abs(values).max()
            wrong += int((np.abs(np.diff(values) - rates * gaps) > noise).sum())
            changes += int((np.abs(np.diff(listed[control])) * gaps > 4 * noise).sum())
    return 0 < wrong < _FEW * changes
