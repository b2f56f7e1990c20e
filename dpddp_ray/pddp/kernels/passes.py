"""The backward and the forward pass. T rides along as a state that never changes, which gives the paper's Q."""

import math

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.compiling import inner_kernel, kernel

from .model import NU, NX, NZ, SETTLES, step

NS = NX + 1  # (x, T); also the column of the feedforward in K
PINNED = 1e6  # times a control's own curvature


@kernel
def backward_pass(
    box: Array, boxed: bool, U: Array, F: Array, gaps: Array, g: Array, H: Array, regularisation: float, K: Array
) -> tuple[float, float, float]:
    """Write the gains. Returns the fall in cost that they promise at a fixed T (NaN if none exist), V_T and V_TT.

    `box` holds the least and the greatest of each control, which the gains keep to if `boxed`.
    """
    n = len(U)
    V, v, VF = np.empty((NS, NS)), np.empty(NS), np.empty((NS, NZ))
    Q, q = np.empty((NZ, NZ)), np.empty(NZ)
    work = np.empty((NU + 1, NU + NS + 1))
    for i in range(NS):
        v[i] = g[n, i]
        for j in range(NS):
            V[i, j] = H[n, i, j]
    fall = 0.0
    for k in range(n - 1, -1, -1):
        for i in range(NS):
            for e in range(NX):
                v[i] += V[i, e] * gaps[k, e]
            for j in range(NZ):
                total = V[i, NX] if j == NX else 0.0
                for e in range(NX):
                    total += V[i, e] * F[k, e, j]
                VF[i, j] = total
        for i in range(NZ):
            total = g[k, i] + (v[NX] if i == NX else 0.0)
            for e in range(NX):
                total += F[k, e, i] * v[e]
            q[i] = total
            for j in range(i + 1):
                total = H[k, i, j] + (VF[NX, j] if i == NX else 0.0)
                for e in range(NX):
                    total += F[k, e, i] * VF[e, j]
                Q[i, j] = Q[j, i] = total
        for i in range(NU):
            Q[NS + i, NS + i] += regularisation / max(box[1, i] - box[0, i], 1e-9) ** 2
        pinned = k == n - 1 and _pin(F, k, Q)
        if not _gains(box, boxed and not pinned, U, k, Q, q, K, work):
            return math.nan, 0.0, 0.0
        for i in range(NS):
            total = q[i]
            for e in range(NU):
                total += Q[i, NS + e] * K[k, e, NS]  # the terms in K vanish: a free control's gradient is 0
            v[i] = total
            for j in range(i + 1):
                total = Q[i, j]
                for e in range(NU):
                    total += Q[i, NS + e] * K[k, e, j]
                V[i, j] = V[j, i] = total
        for e in range(NU):
            fall -= K[k, e, NS] * (q[NS + e] + _slope(Q, q, K, k, e)) / 2
    return fall, v[NX], V[NX, NX]


@inner_kernel
def _pin(F: Array, k: int, Q: Array) -> bool:
    """Make the gains keep the states that settle where they are after this step, as the forward pass does."""
    pinned = False
    for control in range(NU):
        state = SETTLES[control]
        if state >= 0:
            pinned, stiffness = True, PINNED * abs(Q[NS + control, NS + control]) / F[k, state, NS + control] ** 2
            for i in range(NZ):
                for j in range(NZ):
                    Q[i, j] += stiffness * F[k, state, i] * F[k, state, j]
    return pinned


@inner_kernel
def _gains(box: Array, boxed: bool, U: Array, k: int, Q: Array, q: Array, K: Array, work: Array) -> bool:
    """Minimise Q over the controls' box by active sets. work[NU, i] is -1 or 1 where control i is held at a limit."""
    for i in range(NU):
        work[NU, i] = 0.0
    for _ in range(2 * NU + 1):
        for i in range(NU):
            held = work[NU, i]
            for j in range(NU):
                work[i, j] = Q[NS + i, NS + j] if held == 0 else 1.0 if i == j else 0.0
            for j in range(NS):
                work[i, NU + j] = -Q[NS + i, j] if held == 0 else 0.0
            limit = box[1, i] if held > 0 else box[0, i]
            work[i, NU + NS] = -q[NS + i] if held == 0 else limit - U[k, i]
        if not _eliminate(work):
            return False
        for i in range(NU):
            for j in range(NS + 1):
                K[k, i, j] = work[i, NU + j]
        changed = False
        for i in range(NU if boxed else 0):
            control = U[k, i] + K[k, i, NS]
            if work[NU, i] == 0 and not box[0, i] <= control <= box[1, i]:
                work[NU, i], changed = 1.0 if control > box[1, i] else -1.0, True
            elif work[NU, i] * _slope(Q, q, K, k, i) > 0:
                work[NU, i], changed = 0.0, True
        if not changed:
            break
    return True


@inner_kernel
def _slope(Q: Array, q: Array, K: Array, k: int, i: int) -> float:
    """Q's gradient in control i, after the feedforward step."""
    total = q[NS + i]
    for j in range(NU):
        total += Q[NS + i, NS + j] * K[k, j, NS]
    return total


@inner_kernel
def _eliminate(work: Array) -> bool:
    """Gauss-Jordan on the first NU rows. The pivots are all positive exactly if Q_uu is positive definite."""
    for i in range(NU):
        if not work[i, i] > 0:
            return False
        inverse = 1 / work[i, i]
        for j in range(NU + NS + 1):
            work[i, j] *= inverse
        for other in range(NU):
            if other != i:
                factor = work[other, i]
                for j in range(NU + NS + 1):
                    work[other, j] -= factor * work[i, j]
    return True


@kernel
def forward_pass(
    box: Array,
    constants: Array,
    X: Array,
    U: Array,
    T: float,
    K: Array,
    length: float,
    new_X: Array,
    new_U: Array,
    new_T: float,
) -> None:
    """`new_X` holds the start already. A last control that settles a state is left to the limits' terms."""
    for k in range(len(U)):
        for i in range(NU):
            control = U[k, i] + length * K[k, i, NS] + K[k, i, NX] * (new_T - T)
            for j in range(NX):
                control += K[k, i, j] * (new_X[k, j] - X[k, j])
            new_U[k, i] = min(max(control, box[0, i]), box[1, i])
            if SETTLES[i] >= 0 and k == len(U) - 1:
                new_U[k, i] = -new_X[k, SETTLES[i]] * len(U) / new_T
        step(new_X, new_U, k, new_T / len(U), constants)


@kernel
def linear_pass(box: Array, X: Array, U: Array, F: Array, gaps: Array, K: Array) -> None:
    """Move X and U by the linearised dynamics, at a fixed T."""
    change = np.zeros((2, NZ))
    for k in range(len(U)):
        for i in range(NU):
            control = U[k, i] + K[k, i, NS]
            for j in range(NX):
                control += K[k, i, j] * change[0, j]
            change[0, NS + i] = control - U[k, i]
            U[k, i] = min(max(control, box[0, i]), box[1, i])
        for i in range(NX):
            change[1, i] = gaps[k, i]
            for j in range(NZ):
                change[1, i] += F[k, i, j] * change[0, j]
        for i in range(NX):
            change[0, i] = change[1, i]
            X[k + 1, i] += change[1, i]
