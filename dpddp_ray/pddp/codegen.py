"""Writes a vehicle's step, limits and their derivatives as Numba source. The only user of SymPy."""

from collections.abc import Iterable
from typing import Any

import sympy

from dpddp_ray.models import Vehicle
from dpddp_ray.models.expressions import FUNCTIONS, evaluate

# For each stage: how far along the last stage's slope it starts, and its weight in the step.
_HALF, _THIRD, _SIXTH = (sympy.Rational(1, n) for n in (2, 3, 6))
_STAGES = {"euler": [(0, 1)], "rk4": [(0, _SIXTH), (_HALF, _THIRD), (_HALF, _THIRD), (1, _SIXTH)]}


class _Program:
    """Straight-line code in which each value is named once, so that the chain rule stays small for any model."""

    def __init__(self) -> None:
        self.names: dict[Any, Any] = {}

    def name(self, value: Any) -> Any:
        value = sympy.sympify(value).replace(lambda part: part.is_Function, self._assign)
        return value if value.is_Atom else self._assign(value)

    def _assign(self, value: Any) -> Any:
        return self.names.setdefault(value, sympy.Symbol(f"v{len(self.names)}"))

    def lines(self, outputs: Iterable[tuple[str, Any]]) -> list[str]:
        """The outputs, each as its left-hand side and a value, after the assignments that they need."""
        lines = [f"{left} {sympy.pycode(value)}" for left, value in outputs]
        needed = set().union(*(sympy.sympify(value).free_symbols for _, value in outputs))
        for value, name in reversed(self.names.items()):
            if name in needed:
                needed |= value.free_symbols
                lines.insert(0, f"{name} = {sympy.pycode(value)}")
        return lines


class _Symbols:
    def __init__(self, vehicle: Vehicle) -> None:
        self.x = [sympy.Symbol(f"X[k, {i}]") for i in range(len(vehicle.states))]
        self.u = [sympy.Symbol(f"U[j, {i}]") for i in range(len(vehicle.controls))]
        self.h = sympy.Symbol("h")
        self.z = [*self.x, self.h, *self.u]
        constants = [sympy.Symbol(f"constants[{i}]") for i in range(len(vehicle.constants) + vehicle.dimension)]
        names = [*vehicle.states, *vehicle.controls, *vehicle.constants]
        self._values = dict(zip(names, [*self.x, *self.u, *constants], strict=False))
        for axis, origin in zip("xyz", constants[len(vehicle.constants) :], strict=False):
            self._values[axis] += origin  # a model may read the true position, as a wind field does

    def read(self, expression: str) -> Any:
        return sympy.sympify(evaluate(expression, self._values, {name: getattr(sympy, name) for name in FUNCTIONS}))


def model_source(vehicle: Vehicle, integrator: str) -> str:
    """The definitions of what kernels/model.py declares."""
    symbols = _Symbols(vehicle)
    rates = sympy.Matrix([symbols.read(rate) for rate in vehicle.dynamics.values()])
    limits = [symbols.read(quantity) for quantity, _ in vehicle.limits.values()]
    nx = len(symbols.x)
    program = _Program()
    end, derivatives = _integrate(program, symbols, rates, integrator)
    jacobian = [
        (f"F[k, {i}, {j}] =", value / sympy.Symbol("len(U)") if j == nx else value)  # h = T / n
        for (i, j), value in derivatives.todok().items()
    ]
    gaps = [(f"gaps[k, {i}] =", end[i] - sympy.Symbol(f"X[k + 1, {i}]")) for i in range(nx)]
    settled = {vehicle.dynamics[vehicle.states[column]]: column for column in vehicle.acceleration_columns}
    header = f"""import math

from dpddp_ray.compiling import inner_kernel

DIMENSION, NX, NU, NZ, LIMITS = {vehicle.dimension}, {nx}, {len(symbols.u)}, {len(symbols.z)}, {len(limits)}
IS_ANGLE = {tuple(state in vehicle.model.angles for state in vehicle.states)}
AT_REST = {tuple(state in vehicle.model.at_rest for state in vehicle.states)}
SETTLES = {tuple(settled.get(control, -1) for control in vehicle.controls)}
"""
    functions = {
        "step(X, U, k, h, constants)": program.lines([(f"X[k + 1, {i}] =", end[i]) for i in range(nx)]),
        "linearise(X, U, k, h, constants, F, gaps)": program.lines(jacobian + gaps),
        "limited(i, X, U, k, constants)": [*_cases([f"return {sympy.pycode(q)}"] for q in limits), "return 0.0"],
        "expand_limit(i, X, U, k, constants, force, stiffness, g, H)": _cases(_expand(q, symbols.z) for q in limits),
    }
    for signature, body in functions.items():
        header += "\n    ".join([f"\n\n@inner_kernel\ndef {signature}:", "j = min(k, len(U) - 1)", *body]) + "\n"
    return header


def _integrate(program: _Program, symbols: _Symbols, rates: Any, integrator: str) -> tuple[Any, Any]:
    """One Runge-Kutta step, and its derivatives in z, carried forward through the stages."""
    x, h = sympy.Matrix(symbols.x), symbols.h
    dx, dh = x.jacobian(symbols.z), sympy.Matrix([h]).jacobian(symbols.z)
    by_state = rates.jacobian(symbols.x)
    direct = rates.jacobian(symbols.z) - by_state * dx
    slope, d_slope, mean, d_mean = 0 * x, 0 * dx, 0 * x, 0 * dx
    for along, weight in _STAGES[integrator]:
        point = dict(zip(symbols.x, (x + along * h * slope).applyfunc(program.name), strict=True))
        d_point = (dx + along * (h * d_slope + slope * dh)).applyfunc(program.name)
        slope = rates.xreplace(point).applyfunc(program.name)
        d_slope = by_state.xreplace(point).applyfunc(program.name) * d_point + direct.xreplace(point)
        d_slope = d_slope.applyfunc(program.name)
        mean, d_mean = mean + weight * slope, d_mean + weight * d_slope
    mean = mean.applyfunc(program.name)
    return x + h * mean, dx + h * d_mean + mean * dh


def _expand(quantity: Any, z: list[Any]) -> list[str]:
    program = _Program()
    force, stiffness = sympy.symbols("force stiffness")
    gradient = {i: quantity.diff(variable) for i, variable in enumerate(z) if quantity.has(variable)}
    named = {i: program.name(value) for i, value in gradient.items()}
    outputs = [(f"g[k, {i}] +=", force * value) for i, value in named.items()]
    for i in gradient:
        for j in gradient:
            curvature = program.name(gradient[i].diff(z[j]))
            outputs.append((f"H[k, {i}, {j}] +=", stiffness * named[i] * named[j] + force * curvature))
    return program.lines(outputs) or ["pass"]


def _cases(bodies: Iterable[list[str]]) -> list[str]:
    return [line for i, body in enumerate(bodies) for line in (f"if i == {i}:", *(f"    {line}" for line in body))]
