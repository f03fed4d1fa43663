"""What explains efficiency, as a study shows it. All of it follows from what the study stores."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._checks import percent_level
from ..display._summary import facts_table, make_summary, text_table
from ..score_regression.comparison import FIRST_COLUMN, PUBLISHED, STARS_KEY, stars
from ..study._choices import EXTRAS
from ..study._effects import Effects, signed, with_level
from ..study._inference import Inference, rejection
from ..study._options import Options
from ..study._study import Study
from ..two_stage._tables import RobustEstimates

OURS = "score regression"
WHY_COEFFICIENTS_DIFFER = (
    "The effects and the coefficients come from one fit, but each has its own test. In this kind "
    "of regression a coefficient can be far less certain than the effect, since its error is "
    "offset by those of sigma and the constant. Where the two disagree, trust the effect."
)
WHY_METHODS_DIFFER = (
    "The other methods are here for comparison, and may disagree with the score regression. Most "
    "assume a distribution, and it assumes none. The notes say which scores each method uses."
)
_INDEXES = EXTRAS["malmquist"].explained, EXTRAS["luenberger"].explained
_PERIODS_ARE_CONTROLS = (
    "The dummies for {} are controls, and are not shown: each period's growth is in the findings "
    "and in productivity.csv. The regression holds the other regressors fixed and, where it can, "
    "measures each unit against the other units alone, so its dummies are not that growth."
)


def _estimates(fit: dict[str, Any]) -> RobustEstimates:
    params, errors = (np.array(fit[name], float) for name in ("estimates", "errors"))
    return RobustEstimates(params, errors, float(fit["df"]), list(map(str, fit["notes"])))


@dataclass(frozen=True)
class Answers:
    """A study's regressions, at the level and with the intervals that the options name."""

    inference: Inference
    options: Options

    @property
    def _fits(self) -> list[dict[str, Any]]:
        return self.inference.record.get("explained", [])

    @property
    def stage_leads(self) -> bool:
        """Whether the regression of Simar and Wilson's kind is the one that explains efficiency."""
        ours = any(fit["response"] == "efficiency" for fit in self._fits)
        return self.inference.staged and (self.options.stage_leads or not ours)

    @property
    def fits(self) -> list[dict[str, Any]]:
        """The score regressions that are reported."""
        return [f for f in self._fits if f["response"] != "efficiency" or not self.stage_leads]

    @property
    def cautions(self) -> tuple[str, ...]:
        """What must stand beside every regression: a rejection of separability."""
        test = self.inference.record.get("separability")
        said = test and rejection(test, self.options.alpha)
        return (said,) if said else ()

    def _period_dummies(self, fit: dict[str, Any]) -> list[bool]:
        """Mark the coefficients of the periods in a regression of productivity change."""
        start = f"{self.options.time}: "
        is_index = fit["response"] in _INDEXES
        return [
            is_index and label.startswith(start) and " by " not in label.removeprefix(start)
            for label in fit["labels"]
        ]

    def _of_fit(self, fit: dict[str, Any]) -> Effects:
        """Return a score regression's effects. The findings alone compare the periods' growth."""
        effects = Effects(**fit["effects"])
        if not any(self._period_dummies(fit)):
            return effects
        time = str(self.options.time)
        remark = _PERIODS_ARE_CONTROLS.format(time)
        return replace(effects.without_levels_of(time), remarks=(remark,))

    def _of_stage(self) -> Effects:
        """Return the other regression's effects, and say if they lack the intervals asked for."""
        options = self.options
        effects = Effects(**self.inference.record["effects"])
        remarks = []
        if options.method and not options.second_stage:
            remarks.append(
                f"These effects are the {options.stage} regression's, since only its bootstrap "
                f"gives {options.method} intervals. The {OURS} has robust ones."
            )
        own = f"{effects.level(options.alpha)} {effects.kind}"
        asked = f"{percent_level(options.alpha)} {options.interval}"
        if own != asked:
            remarks.append(
                f"The effects have {own} intervals. Only the coefficients have the {asked} "
                "intervals that were asked for."
            )
        return replace(effects, remarks=tuple(remarks))

    @property
    def effects(self) -> list[tuple[str, Effects]]:
        """The method and the effects, for efficiency and then for each other response."""
        found = [(OURS, self._of_fit(fit)) for fit in self.fits if "effects" in fit]
        if self.stage_leads and "effects" in self.inference.record:
            found.insert(0, (f"{self.options.stage} regression", self._of_stage()))
        return [(by, replace(each, cautions=self.cautions)) for by, each in found if each.points]

    def sentences(self) -> list[str]:
        """State every effect, after any caution."""
        said = [text for _, each in self.effects for text in each.sentences(self.options.alpha)]
        return [*self.cautions, *(text for text in said if text not in self.cautions)]

    def sentence_table(self) -> dict[str, pd.DataFrame]:
        """Return those sentences as the workbook's sheet, if there are any."""
        said = self.sentences()
        return {"what explains it": pd.DataFrame({"effects": said})} if said else {}

    def summary(self, fit: dict[str, Any]) -> Summary:
        """Tabulate a score regression's coefficients."""
        found = _estimates(fit)
        shown = ~np.array(self._period_dummies(fit))
        found = replace(found, params=found.params[shown], errors=found.errors[shown])
        tables, notes = found.tables(list(compress(fit["labels"], shown)), self.options.alpha, None)
        if not shown.all():
            notes = [*notes, _PERIODS_ARE_CONTROLS.format(self.options.time)]
        title = f"Score regression of the {fit['response']}".replace("the efficiency", "efficiency")
        return make_summary([facts_table(title, *fit["facts"]), *tables], notes)

    def effects_table(self) -> pd.DataFrame | None:
        """Return the table of effects.csv: per unit of each variable, where 0.01 is a point."""
        parts = []
        for method, each in self.effects:
            if each.names:
                table = each.table(self.options.alpha).reset_index(drop=True)
                sized = ["effect", "std_err", "lower", "upper"]
                table[sized] = table[sized].div(100 * np.array(each.steps), axis=0)
                keys = pd.DataFrame({"name": each.names, "response": each.response})
                table = pd.concat([keys, table], axis=1).assign(method=method, interval=each.kind)
                parts.append(with_level(table, each.own_alpha(self.options.alpha)))
        return pd.concat(parts, ignore_index=True) if parts else None

    def coefficients_table(self) -> pd.DataFrame | None:
        """Return the table of coefficients.csv, which has every score regression."""
        parts = []
        for fit, found in ((fit, _estimates(fit)) for fit in self._fits):
            lower, upper = found.bounds(self.options.alpha).T
            columns = {"name": fit["names"], "response": fit["response"], "estimate": found.params}
            columns |= {"std_err": found.errors, "p_value": found.pvalues}
            table = pd.DataFrame(columns | {"lower": lower, "upper": upper})
            parts.append(with_level(table, self.options.alpha))
        return pd.concat(parts, ignore_index=True) if parts else None

    def comparison_table(self) -> pd.DataFrame | None:
        """Return the table of comparison.csv, on the scale of effects.csv."""
        if (found := self.inference.record.get("comparison")) is None:
            return None
        names = self._fits[0]["effects"]["names"]
        rows = pd.MultiIndex.from_product([names, found["methods"]], names=["name", "method"])
        parts = {"effect": "effects", "std_err": "errors", "p_value": "pvalues"}
        columns = {name: np.array(found[key], float).ravel() for name, key in parts.items()}
        return pd.DataFrame(columns, rows).reset_index()

    def comparison(self) -> Summary | None:
        """Tabulate each method's effects, in the points of the sentences."""
        if (found := self.inference.record.get("comparison")) is None:
            return None
        ours, rows, stubs = Effects(**self._fits[0]["effects"]), [], []
        parts = (np.array(found[name], float) for name in ("effects", "errors", "pvalues"))
        for label, step, effects, errors, pvalues in zip(
            ours.labels, ours.steps, *parts, strict=True
        ):
            pairs = zip(100 * step * effects, pvalues, strict=True)
            rows.append([signed(effect) + stars(pvalue) for effect, pvalue in pairs])
            rows.append([x and f"({x[1:]})" for x in map(signed, 100 * step * errors)])
            stubs += [label, ""]
        rows.append([str(nobs or "") for nobs in found["rows"]])
        title = "Effects on efficiency, in points, by each method"
        table = text_table(rows, "r", headers=found["methods"], stubs=[*stubs, "Rows"], title=title)
        # The library does not know which regression this study reports.
        notes = [note.removeprefix(FIRST_COLUMN).strip() for note in found["notes"]]
        advice = self._advice(found["methods"])
        return make_summary([table], [advice, STARS_KEY, *filter(None, notes)])

    def _advice(self, methods: list[str]) -> str:
        """Say which column of the comparison to report."""
        if not self.stage_leads:
            return f"Report the first column, which is the {OURS}."
        stage = f"the {self.options.stage} regression"
        if PUBLISHED in methods:
            return f"Report the column {PUBLISHED}, which is {stage} that was asked for."
        return f"Report {stage} that was asked for. It has its own table, and no column here."


def answers_of(study: Study) -> Answers | None:
    """Return what explains efficiency, if the study asks."""
    if study.inference is None:
        return None
    return Answers(study.inference, study.options)
