"""Judges flights of which a file gives the positions, rounded and sampled, and no controls that could be flown.

Distances are proven for the curves through the samples. A vehicle's limit is broken only if no flight within it could
have left these samples.
"""

from dpddp_ray.verifier.recorded.digits import rounding_step
from dpddp_ray.verifier.recorded.drift import proof_stands
from dpddp_ray.verifier.recorded.judge import Judgement, judge
from dpddp_ray.verifier.recorded.recording import Recording
from dpddp_ray.verifier.recorded.stretches import take_off_ends

__all__ = ["Judgement", "Recording", "judge", "proof_stands", "rounding_step", "take_off_ends"]
