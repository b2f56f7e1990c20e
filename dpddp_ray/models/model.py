"""A kind of vehicle, as symbolic dynamics and limits."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from dpddp_ray.errors import InputError, suggest
from dpddp_ray.models.expressions import FUNCTIONS, names_in

_RESERVED = {"agent", "t", "model", "pi", *FUNCTIONS}


@dataclass(frozen=True, kw_only=True)
class Model:
    """Dynamics and limits, written as arithmetic in the names of the states, controls and parameters.

    A model is plain data, so it travels to actors and into stored plans. `speed` and the keys from `turn_rate` on
    are hints: they guide defaults, first routes and refusals, and no wrong one can make an unsafe plan pass.
    """

    name: str
    parameters: Sequence[str]  # set by each mission; one given as {min, max} becomes a control
    dynamics: Mapping[str, str]  # state: its rate of change; the first states are x, y and, in 3D, z
    controls: Mapping[str, Sequence[str]]  # control: (least, greatest)
    speed: Sequence[str]  # (least, greatest) along the path; negative is reverse
    limits: Mapping[str, Sequence[str]] = field(default_factory=dict)  # name: (quantity, its ceiling)
    angles: Sequence[str] = ()  # states that wrap, typed in missions as <state>_deg
    at_rest: Sequence[str] = ()  # velocities that are zero at the start and at the goal
    turn_rate: str | None = None  # for a vehicle that moves along its state `heading`
    acceleration: str | None = None  # for a vehicle that takes time to change speed
    climb_rate: str | None = None  # if lower than its speed
    sink_rate: str | None = None  # if other than its climb rate
    jerk: str | None = None  # for a vehicle whose controls are the rates of its acceleration, which ends at 0

    def __post_init__(self) -> None:
        if problems := [f"model '{self.name}': {problem}" for problem in self._problems()]:
            raise InputError(*problems)

    @property
    def dimension(self) -> int:
        return 3 if "z" in self.dynamics else 2

    @property
    def hints(self) -> tuple[str | None, ...]:
        """In the order of an `Envelope`'s rates."""
        return self.turn_rate, self.acceleration, self.climb_rate, self.sink_rate or self.climb_rate, self.jerk

    def _problems(self) -> Iterator[str]:
        states = list(self.dynamics)
        names = [*states, *self.controls, *self.parameters]
        folded = [str(name).lower() for name in names]  # CSV headers are read in any letter case
        if states[: self.dimension] != ["x", "y", "z"][: self.dimension]:
            yield "the first states of `dynamics` must be x, y and, in 3D, z"
        if not self.controls:
            yield "it needs a control"
        for name in sorted(set(names), key=str):
            if not str(name).isidentifier() or name.lower() in _RESERVED or folded.count(name.lower()) > 1:
                yield f"'{name}' cannot name a state, control or parameter: it is repeated, reserved or not a word"
        for name in (*self.angles, *self.at_rest):
            if name not in states:
                yield f"'{name}' is not a state; {suggest(name, states)}"
        if self.turn_rate is not None and "heading" not in self.angles:
            yield "`turn_rate` needs a state `heading` that is listed in `angles`"
        pairs = [("speed", self.speed), *self.controls.items(), *self.limits.items()]
        if unpaired := [name for name, pair in pairs if not isinstance(pair, list | tuple) or len(pair) != 2]:
            yield f"give a pair of expressions for {', '.join(unpaired)}"
            return
        hints = [hint for hint in dict.fromkeys(self.hints) if hint is not None]
        ranges = [end for pair in (self.speed, *self.controls.values()) for end in pair]
        yield from _unreadable([*self.dynamics.values(), *(pair[0] for pair in self.limits.values())], names)
        yield from _unreadable([*hints, *ranges, *(pair[1] for pair in self.limits.values())], self.parameters)


def _unreadable(expressions: Iterable[object], known: Sequence[str]) -> Iterator[str]:
    for expression in expressions:
        try:
            for name in sorted(names_in(str(expression)) - set(known)):
                yield f"'{expression}' reads '{name}', which is unknown there; {suggest(name, known)}"
        except ValueError as error:
            yield str(error)
