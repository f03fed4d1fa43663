"""A regression's inference as a study stores it, which needs no data to be shown again."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._typing import Floats, Ints
from ..base._warnings import capture_warnings
from ..base.exceptions import BootstrapWarning
from ..display._summary import facts_table, make_summary
from ..resampling._methods import IntervalMethod
from ..resampling.results import BootstrapResults
from ..two_stage._tables import RobustEstimates, published_tables
from ._effects import with_level
from ._options import Options


def _rebuild(facts: Mapping[str, Any], replicates: Ints, draws: Floats) -> BootstrapResults:
    """Rebuild the bootstrap from the draws of the replicates that succeeded."""
    all_draws = np.full((facts["nrep"], len(facts["names"])), np.nan)
    all_draws[replicates] = draws
    arrays: dict[str, Any] = {
        name: np.array(facts[name], dtype=float) for name in ("acceleration", "importance")
    }
    texts = {name: facts[name] for name in ("names", "scheme", "failures", "yname", "notes")}
    with capture_warnings(BootstrapWarning):  # Its summary counts the failures.
        return BootstrapResults(
            np.array(facts["estimates"], dtype=float), all_draws, is_pandas=True, **arrays, **texts
        )


@dataclass(frozen=True)
class Inference:
    """The part of study.json that describes the regressions, and any bootstrap's draws."""

    record: dict[str, Any]
    # The numbers of the replicates that succeeded, and their draws.
    replicates: Ints = field(default_factory=lambda: np.empty(0, int))
    draws: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @property
    def has_second_stage(self) -> bool:
        """Whether there is a regression of Simar and Wilson's kind, which the rest describes."""
        return "bootstrap" in self.record

    @cached_property
    def boot(self) -> BootstrapResults:
        """The bootstrap, under the names that the files use."""
        return _rebuild(self.record["bootstrap"], self.replicates, self.draws)

    @property
    def labels(self) -> list[str]:
        """The names for people."""
        return [str(label) for label in self.record["bootstrap"]["labels"]]

    @property
    def sign_note(self) -> str:
        """The note that says what the sign of the second stage's coefficients means."""
        return self.record["bootstrap"]["notes"][0]

    @property
    def setting_note(self) -> str:
        """The note that says which second stage was fitted, and on how many rows."""
        return self.record["bootstrap"]["notes"][-1]

    @cached_property
    def labelled(self) -> BootstrapResults:
        """The bootstrap, under those names."""
        return _rebuild(
            self.record["bootstrap"] | {"names": self.labels}, self.replicates, self.draws
        )

    @property
    def robust(self) -> RobustEstimates | None:
        """The robust inference, if the study has it."""
        if "robust" not in self.record:
            return None
        facts = self.record["robust"]
        params = np.array(self.record["bootstrap"]["estimates"], float)
        errors = np.array(facts["errors"], dtype=float).reshape(len(params))
        return RobustEstimates(params, errors, float(facts["df"]), list(map(str, facts["notes"])))

    def summary(self, options: Options) -> Summary:
        """Tabulate the inference that the options name."""
        boot = self.boot
        robust = None if options.method else self.robust
        kind = "simar-wilson" if robust is None else "robust"
        left = [("Dep. Variable", boot._yname), ("Covariance Type", kind)]
        right = [("Replicates", boot.nrep), ("Failed replicates", boot.n_failed)]
        if robust is None:
            tables, notes = published_tables(boot, self.labels, options.alpha, options.interval)
        else:
            tables, notes = robust.tables(self.labels, options.alpha, boot)
        title = "Regression of scores" if options.score else "Two-stage DEA"
        return make_summary([facts_table(title, left, right), *tables], notes)

    def params(self, options: Options) -> pd.DataFrame:
        """Return the table of params.csv."""
        boot = self.boot
        robust = None if options.method else self.robust
        if robust is None:
            with capture_warnings(BootstrapWarning):  # The summary has these cautions.
                bounds = boot.conf_int(options.alpha, cast(IntervalMethod, options.interval))
            inference = boot.bse, boot.pvalues, *bounds.to_numpy().T
        else:
            inference = robust.errors, robust.pvalues, *robust.bounds(options.alpha).T
        names = ["estimate", "std_err", "p_value", "lower", "upper"]
        table = pd.DataFrame(np.column_stack([boot.params, *inference]), boot.params.index, names)
        return with_level(table.reset_index(names="name"), options.alpha)

    def sign_table(self) -> pd.DataFrame:
        """Return the sign table, with headings for people."""
        headings = {"boot_mean": "mean", "boot_std": "std err", "p_negative": "share below 0"}
        quantiles = {"ic5m": "5%", "ic10m": "10%", "ic10p": "90%", "ic5p": "95%"}
        table = self.labelled.sign_table()[["estimate", "weight", *headings, *quantiles]]
        return table.rename(columns=headings | quantiles)
