"""What checking a file returns."""

from dataclasses import dataclass

from dpddp_ray.flight import Flight
from dpddp_ray.mission import Mission
from dpddp_ray.results.verdict_text import describe
from dpddp_ray.verifier import Verdict

KEPT = "the positions break no promise, with the reservations below"


@dataclass(frozen=True, eq=False)
class Checked:
    mission: Mission  # on the file's clock
    flights: tuple[Flight, ...]  # unless `proven`, all but their times and positions is NaN
    verdict: Verdict
    proven: bool  # the verdict is that of `verify` on the file's controls
    assumed: tuple[str, ...] = ()
    not_judged: tuple[str, ...] = ()

    @property
    def safe(self) -> bool:
        return self.verdict.safe

    def __str__(self) -> str:
        lines = [describe(self.verdict) if self.proven else describe(self.verdict, KEPT)]
        for title, notes in (("assumed:", self.assumed), ("not judged:", self.not_judged)):
            lines += [title, *(f"  {note}" for note in notes)] if notes else []
        return "\n".join(lines)
