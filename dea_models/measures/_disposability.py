"""The choice of technology for bad outputs, which the two directional distances share."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from ..base._checks import check_choice
from ..display._views import Facts
from ..frontier._measure import Measure
from ..frontier._wording import Wording

Disposability: TypeAlias = Literal["weak", "strong"]


@dataclass(frozen=True, kw_only=True)
class DisposabilityMeasure(Measure):
    """A measure whose bad outputs are weakly disposable, or else bounded as inputs are."""

    disposability: str = "weak"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("disposability", self.disposability, get_args(Disposability))

    @property
    def strong(self) -> bool:
        """Whether the bad outputs are bounded as inputs are."""
        return self.disposability == "strong"


class DisposabilityWording(Wording):
    """Names strong disposability, and explains the idle peers of the weak kind."""

    @property
    def setting(self) -> Facts:
        if self.measure.strong:
            return [*super().setting, ("Disposability", "strong")]
        return super().setting

    def peer_notes(self, has_bad_outputs: bool) -> list[str]:
        if self.measure.strong or not has_bad_outputs:
            return []
        return [
            "Under this measure part of a peer may stand idle, using inputs but producing nothing. "
            "So the targets of good and bad outputs can lie below the peers' weighted values."
        ]
