"""The parts of a sentence that tells an effect. Each scale puts them together in its own way."""

from __future__ import annotations

from dataclasses import dataclass

from trialbook.report.english import Trait, capital


@dataclass(frozen=True, kw_only=True)
class Telling:
    units: str  # "pupils"
    among: str  # "pupils eligible for free school meals", if it is not about them all
    allowing: str  # "after allowing for starting scores", if the comparison is not of the raw figures
    arm: str  # "the intervention arm"
    versus: str
    outcome: str
    trait: Trait  # if the outcome is yes or no
    further: tuple[str, ...] = ()  # for the brackets that hold the interval

    @property
    def first(self) -> str:
        """Such as "pupils in the intervention arm"."""
        return f"{'those' if self.among else self.units} in {self.arm}"

    @property
    def others(self) -> str:
        return f"those in {self.versus}"

    def sentence(self, statement: str) -> str:
        """With whatever the reader must know first."""
        openings = [text for text in (self.among and f"among {self.among}", self.allowing) if text]
        if not openings:
            return capital(f"{statement}.")
        return capital(f"{', and '.join(openings)}, {statement}.")
