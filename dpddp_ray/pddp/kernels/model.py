"""The declarations of a generated model; `codegen` writes the definitions."""

from dpddp_ray.arrays import Array

DIMENSION: int
NX: int
NU: int
NZ: int
LIMITS: int
IS_ANGLE: tuple[bool, ...]
AT_REST: tuple[bool, ...]
SETTLES: tuple[int, ...]  # by control: the state that it is the rate of, if that has to end at exactly 0; else -1


def step(X: Array, U: Array, k: int, h: float, constants: Array) -> None:
    """Write X[k + 1]."""


def linearise(X: Array, U: Array, k: int, h: float, constants: Array, F: Array, gaps: Array) -> None:
    """Write the entries of F[k] that are not always zero, and gaps[k]: where the step ends, less X[k + 1]."""


def limited(i: int, X: Array, U: Array, k: int, constants: Array) -> float:
    """The quantity that the model's limit i bounds, at step k. The last state goes with the last control."""
    raise NotImplementedError


def expand_limit(
    i: int, X: Array, U: Array, k: int, constants: Array, force: float, stiffness: float, g: Array, H: Array
) -> None:
    """Add force * gradient to g[k], and stiffness * gradient gradient' + force * Hessian to H[k]."""
