"""The second stage's rows and settings, which the model hands to its results."""

from dataclasses import dataclass

from ..base._typing import Ints
from ..formula._sample import Sample
from ..frontier._identity import Identity
from ._stages import STAGES, Stage


@dataclass(frozen=True)
class SecondStageDesign:
    """What is regressed on what."""

    sample: Sample
    explained: Ints  # The frontier's rows that have environment data.
    identity: Identity  # Which rows belong to one unit.
    second_stage: str
    endog_names: str

    @property
    def stage(self) -> Stage:
        """The regression."""
        return STAGES[self.second_stage]

    @property
    def exog_names(self) -> list[str]:
        """The names of the parameters."""
        return [*self.sample.exog.names, "sigma"]

    def sign_note(self, orientation: str, corrected: bool) -> str:
        """Say what a coefficient's sign means, for a table that does not name its response."""
        scores = f"bias-corrected {orientation}" if corrected else orientation
        return (
            f"A positive coefficient means {self.stage.sign} efficient: the response is "
            f"{self.endog_names}, from the {scores} scores."
        )
