"""The replicates behind the corrected scores and their intervals."""

from typing import NamedTuple

import numpy as np

from ...base._parallel import worker_count
from ...base._typing import Data, Floats, Ints
from ...base.exceptions import InferenceWarning, PanelWarning
from ...frontier._recognition import repeated_within
from ...frontier._rescoring import DependentVariable, LeaveUnitOut, OtherHalf
from ...frontier._results import ExplainableResults
from ...inference._half_samples import DEFAULT_HALF_SAMPLES, Splitter
from ...inference._resampling import Resampled, resample
from ...inference._scores import ScoreIntervals
from ...inference._smoothing import Bandwidth
from ...resampling._runner import Run
from ._measure import RadialFit

_IGNORES_UNITS = (
    "This method takes each row as a unit, although units have several rows under one frontier. "
    "The default method allows for that."
)


class ScoreReplicates(NamedTuple):
    """What `ScoreBootstrapResults` reports."""

    method: str
    bootstrap: Resampled
    intervals: ScoreIntervals | None  # From half-samples, for the default method.
    n_infeasible: Ints
    cautions: dict[str, type[Warning]]


def resample_scores(
    results: ExplainableResults,
    fit: RadialFit,
    technical: Floats,
    run: Run,
    *,
    method: str,
    unit: Data,
    bandwidth: Bandwidth,
    subsample: float | None,
) -> ScoreReplicates:
    """Draw the replicates of ``DEAResults.bootstrap``.

    Units are moved by their ``technical`` distances, which differ from the fit's if it has prices.
    """
    units = fit.units
    if method != "calibrated" and unit is not None and unit is not False:
        raise ValueError(f"method={method!r} takes each row as a unit. Use the default with unit=.")
    identity = units.examined(unit).checked(by_frontier=True)
    unit_codes = identity.codes_of(units.nobs)
    bootstrap = resample(
        frontiers=fit.frontiers,
        distances=fit.distances,
        technical=technical,
        labels=units.group_list,
        method=method,
        run=run,
        bandwidth=bandwidth,
        subsample=subsample,
    )
    cautions: dict[str, type[Warning]] = dict.fromkeys(bootstrap.cautions, InferenceWarning)

    if method == "calibrated":
        intervals, n_infeasible = _half_sample_intervals(
            results._dependent_variable(), fit.distances, bootstrap.corrected, unit_codes, run
        )
    else:
        intervals = None
        n_infeasible = bootstrap.n_infeasible
        if repeated_within(unit_codes, units.group_codes):
            cautions[_IGNORES_UNITS] = InferenceWarning
    if identity.suspect and identity.pooled:
        cautions[identity.warning()] = PanelWarning
    return ScoreReplicates(
        method=method,
        bootstrap=bootstrap,
        intervals=intervals,
        n_infeasible=n_infeasible,
        cautions=cautions,
    )


def _half_sample_intervals(
    variable: DependentVariable, distances: Floats, corrected: Floats, unit_codes: Ints, run: Run
) -> tuple[ScoreIntervals, Ints]:
    """Return the default intervals, and the number of halves that give each row no score.

    A row's gap is its log efficiency against a half that lacks its unit, less that against all the
    other units (docs/frontier-error.md).
    """
    workers = worker_count(run.n_jobs)
    (seed,) = run.seed.spawn(1)
    splitter = Splitter.of(unit_codes, variable.frontiers)
    halves = splitter.draw(DEFAULT_HALF_SAMPLES, np.random.default_rng(seed))
    against_others = variable.logs(LeaveUnitOut(codes=unit_codes, workers=workers))
    against_halves = variable.logs(OtherHalf(codes=unit_codes, workers=workers, halves=halves))
    intervals = ScoreIntervals.of(
        distances=distances,
        corrected=corrected,
        gaps=against_halves - against_others,
        comparable=~np.isnan(against_others),
        frontiers=variable.frontiers,
        rate=variable.rate,
        n_units=int(unit_codes.max()) + 1,
    )
    return intervals, np.isnan(against_halves).sum(axis=0)
