"""Any planner's files against a mission."""

from dpddp_ray.results.checking.checked import Checked
from dpddp_ray.results.checking.procedure import check

__all__ = ["Checked", "check"]
