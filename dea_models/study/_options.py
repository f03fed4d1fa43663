"""A study's options."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal

from ..base._quoting import quoted
from ..frontier._measure import Measure
from ..frontier._refusals import model_of
from ..resampling._methods import IntervalMethod
from ..tables._parse import ReadOptions, parse_table
from ..tables._record import Table
from ._choices import NREP, NREP_BIAS, Interval

READING = (
    "sep",
    "decimal",
    "encoding",
    "sheet",
    "header",
    "text",
    "keep_rows",
    "wide",
    "where",
)


@dataclass(frozen=True)
class Options:
    """All that decides a study's files. Study files store these names and types."""

    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    environment: str | None = None
    orientation: str | None = None
    rts: str | None = None
    by: list[str] = field(default_factory=list)
    id: str | None = None
    time: str | None = None
    lag: list[str] = field(default_factory=list)
    second_stage: str | None = None  # One that is named is reported, and not just compared.
    algorithm: int | None = None
    nrep: int = NREP
    nrep_bias: int = NREP_BIAS
    half_samples: int | None = None  # Those of the score regression. By default, enough.
    seed: int | None = None
    alpha: float = 0.05
    interval: Interval = "robust"
    decimal_comma: bool = False
    sep: str | None = None
    decimal: str | dict[str, str] | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: int | None = None
    text: list[str] = field(default_factory=list)
    keep_rows: bool = False
    measure: str = "radial"
    bad: list[str] = field(default_factory=list)
    fixed: list[str] = field(default_factory=list)
    super_efficiency: bool = False
    m: int | None = None
    prices: list[str] = field(default_factory=list)  # In the inputs' order, or as "labor=wage".
    malmquist: str | None = None
    ordinary_index: bool = False  # Whether the index ignores super-efficiency.
    scale: bool = False
    score_intervals: bool = False
    outliers: bool = False
    separability: bool = False
    estimates_only: bool = False
    score: str | None = None  # A column of scores to regress, in place of a frontier.
    wide: bool = False
    where: str | None = None
    intermediate: list[str] = field(default_factory=list)
    disposability: str | None = None
    weights: str | dict[str, str] | None = None
    luenberger: str | None = None
    window: int | None = None
    gap: str | None = None
    output_prices: list[str] = field(default_factory=list)
    cross_efficiency: bool = False
    stochastic_frontier: bool = False
    independent: bool = False  # Whether each row is a unit, even if the table looks like a panel.

    @property
    def unit(self) -> str | Literal[False] | None:
        """What the models take as ``unit``."""
        return False if self.independent else self.id

    @property
    def stage(self) -> str:
        """The regression of Simar and Wilson's kind."""
        return self.second_stage or "truncated"

    @property
    def stage_leads(self) -> bool:
        """Whether that regression was asked for, in place of the score regression."""
        return bool(self.second_stage or self.method or self.estimates_only)

    @property
    def reference(self) -> str | None:
        """The frontiers of the productivity index, if there is one."""
        return self.malmquist or self.luenberger

    @property
    def variables(self) -> list[str]:
        """The columns that have targets."""
        return [*self.inputs, *self.outputs, *self.bad]

    def read(self, content: bytes) -> Table:
        """Read the data as these options say."""
        # A column that only names units, groups or periods is kept as it was typed.
        terms = re.sub(r"C\([^()]*\)", "", self.environment or "")
        prices = [part for p in self.prices + self.output_prices for part in (p, *p.split("="))]
        labels = [
            name
            for name in filter(None, [self.id, self.time, *self.by, self.gap])
            if name not in [*self.variables, *self.intermediate, *self.lag, *prices, self.score]
            and not re.search(rf"(?<!\w){re.escape(name)}(?!\w)", terms)
        ]
        reading = {name: getattr(self, name) for name in READING}
        return parse_table(content, ReadOptions(**reading, labels=labels))

    @property
    def formula(self) -> str:
        """The frontier's formula."""
        return " ~ ".join(" + ".join(map(quoted, side)) for side in (self.outputs, self.inputs))

    @property
    def of_measure(self) -> dict[str, Any]:
        """The options that only some measures have, where they are set."""
        names = "fixed", "super_efficiency", "m", "disposability", "weights"
        given = {name: getattr(self, name) for name in names}
        if isinstance(self.weights, dict):
            given["weights"] = {name: float(value) for name, value in self.weights.items()}
        return {name: value for name, value in given.items() if value or type(value) is int}

    def gauge(self, **changes: object) -> Measure:
        """Return the measure, with any changes to its options."""
        own = {"orientation": self.orientation, "rts": self.rts, **self.of_measure}
        return model_of(self.measure).measure_class(**own | changes)

    @property
    def method(self) -> IntervalMethod | None:
        """The published bootstrap's interval, or None for the robust one."""
        return None if self.interval == "robust" else self.interval
