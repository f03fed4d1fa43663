"""The search for a structure."""

from typing import TypeAlias

import numpy as np
from scipy.special import gammaln

from ..base._checks import check_count, listing
from ..base._parallel import one_blas_thread, worker_count
from ..base._progress import Progress
from ..base._typing import Data, Floats, Mask, Missing, Seed
from ..base._warnings import warn
from ..base.exceptions import ExactDependencyWarning
from ..formula._data import as_columns, complete_rows
from ..formula._sample import name_regressors
from ..resampling._runner import read_seed
from ._dummies import dummy_names, encode_text, find_levels
from ._links import check_adjacency, is_two_valued, read_adjacency
from ._mixtures import MAX_COMPONENTS, fit_mixtures
from ._search_state import Candidate, SearchProblem
from .structure import Links, Structure, write_formula

__all__ = ["find_structure"]

# A covariate with less of its variance unexplained is an exact combination of others.
EXACT_FIT = 1e-10

# For each covariate that is an exact combination of others, their positions.
Dependencies: TypeAlias = dict[int, list[np.intp]]


def find_structure(
    covariates: Data,
    rng: Seed = None,
    *,
    max_subregressions: int | None = None,
    max_size: int = 10,
    force: Links = None,
    forbid: Links = None,
    max_components: int = MAX_COMPONENTS,
    n_starts: int = 8,
    n_jobs: int | None = None,
    missing: Missing = "none",
    progress: Progress = None,
) -> Structure:
    """Search for the sub-regressions among covariates that minimise a penalised BIC.

    Parameters
    ----------
    covariates : DataFrame or array_like
        Numbers, or words such as Yes and No, which become dummies named as in a formula. A column
        with two values can only be a regressor.
    rng : int or numpy.random.Generator, optional
        A seed gives the same structure for any `n_jobs`.
    max_subregressions : int, optional
        The most sub-regressions to allow.
    max_size : int
        The most regressors to allow in each, which is also held below a third of the rows.
    force, forbid : list of str, dict or matrix, optional
        Links that must, or must not, be in the structure, written as a structure is.
    max_components : int
        The most components in a free covariate's Gaussian mixture.
    n_starts : int
        The number of independent searches. The best is returned.
    n_jobs : int, optional
        The number of threads; every core by default.
    missing : {"none", "drop", "raise"}
        "drop" leaves out the rows with a missing value, and counts them in the result.
    progress : bool or callable, optional
        Whether to show a progress bar. By default one appears after two seconds. If you pass a
        function, it is called instead, as ``progress(label, done, total)``.

    Returns
    -------
    Structure

    Warns
    -----
    ExactDependencyWarning
        If some covariates are exact combinations of others. They are listed in ``exact``.

    Notes
    -----
    The criterion is the BIC of a mixture for each free covariate and of a regression for each
    redundant one, less twice the log of a prior. The prior is uniform on the number of
    sub-regressions, then on their responses, then on each one's size and regressors.

    The search is by simulated annealing. Where a few free covariates explain many others, it tries
    only the most promising of the changes that affect many sub-regressions, and it ends with more
    searches from the best structure.

    Examples
    --------
    >>> import dea_models as dm
    >>> data = dm.datasets.simulate_subregressions(rng=0)
    >>> dm.find_structure(data.drop(columns="y"), rng=0).redundant
    ['x15', 'x16', 'x17', 'x18', 'x19', 'x20']
    """
    check_count("max_size", max_size, 1)
    check_count("max_components", max_components, 1)
    check_count("n_starts", n_starts, 1)
    if max_subregressions:
        check_count("max_subregressions", max_subregressions, 0)

    levels = find_levels(covariates)
    columns = as_columns(encode_text(covariates, levels, "covariates"), "covariates", "x")
    is_complete = complete_rows(columns.gaps(), columns.rows, missing)
    values = columns.values[is_complete]
    names = name_regressors(columns).names
    _check_covariates(values, names)
    nobs, n_covariates = values.shape

    forced = read_adjacency(force, names, dummy_names(levels))
    forbidden = read_adjacency(forbid, names, dummy_names(levels))
    check_adjacency(forced, names, values)
    if max_subregressions is None:
        max_subregressions = n_covariates
    max_size = min(max_size, nobs // 3, max(n_covariates - 1, 1))
    _check_forced_links(forced, forbidden, max_size, max_subregressions)

    with one_blas_thread():
        correlations = np.atleast_2d(np.corrcoef(values, rowvar=False))
        mixture_bic = np.array([mixture.bic for mixture in fit_mixtures(values, max_components)])
    normal_bic = nobs * (np.log(2 * np.pi * values.var(axis=0)) + 1) + 2 * np.log(nobs)
    problem = SearchProblem(
        correlations=correlations,
        nobs=float(nobs),
        bic_offsets=normal_bic - mixture_bic,
        allowed=(~forbidden & ~np.eye(n_covariates, dtype=bool)).T.copy(),
        forced=forced.T.copy(),
        can_be_response=~is_two_valued(values) & ~forced.any(axis=1),
        log_factorials=gammaln(np.arange(n_covariates + 2) + 1.0),
        max_subregressions=int(max_subregressions),
        max_size=int(max_size),
    )
    seeds = read_seed(rng).spawn(n_starts)
    best, dependencies = _search_without_dependencies(
        problem, names, seeds, worker_count(n_jobs), progress
    )

    exact = [
        write_formula(names[j], [names[i] for i in dependencies[j]]) for j in sorted(dependencies)
    ]
    if exact:
        warn(
            f"Some covariates are exact combinations of others: {'; '.join(exact)}. The search "
            "set them aside. Leave them out of the model.",
            ExactDependencyWarning,
        )
    return Structure(
        covariates=names,
        links=best.state.adjacency(),
        bic=float(mixture_bic.sum() + best.criterion),
        exact=exact,
        n_missing=int((~is_complete).sum()),
    )


def _check_covariates(values: Floats, names: list[str]) -> None:
    if len(values) < 10:
        raise ValueError(
            f"{len(values)} rows are too few for a search, which needs at least 10. Give the "
            "structure yourself, or structure=[] for none."
        )
    is_constant = np.ptp(values, axis=0) == 0
    if is_constant.any():
        raise ValueError(f"{listing(np.array(names)[is_constant])} is constant. Leave it out.")


def _check_forced_links(
    forced: Mask, forbidden: Mask, max_size: int, max_subregressions: int
) -> None:
    sizes = forced.sum(axis=0)
    if (
        (forced & forbidden).any()
        or sizes.max() > max_size
        or np.count_nonzero(sizes) > max_subregressions
    ):
        raise ValueError("The forced links conflict with forbid, max_size or max_subregressions.")


def _search_without_dependencies(
    problem: SearchProblem,
    names: list[str],
    seeds: list[np.random.SeedSequence],
    n_workers: int,
    progress: Progress,
) -> tuple[Candidate, Dependencies]:
    """Search among the covariates that are not exact combinations of others.

    With about as many covariates as rows or more, every covariate is such a combination. Then only
    a search reveals the short ones, and it is repeated without them.
    """
    from ._multistart import search  # It loads numba.

    dependencies: Dependencies = {}
    if problem.nobs > len(names) + 5:
        dependencies = _exact_dependencies(problem.correlations)
    while True:
        best = search(_set_aside(problem, dependencies, names), seeds, n_workers, progress)
        adjacency = best.state.adjacency()
        fits_exactly = adjacency.any(axis=0) & (best.state.unexplained < EXACT_FIT)
        if not fits_exactly.any():
            return best, dependencies
        for j in np.flatnonzero(fits_exactly):
            dependencies[int(j)] = list(np.flatnonzero(adjacency[:, j]))


def _set_aside(
    problem: SearchProblem, dependencies: Dependencies, names: list[str]
) -> SearchProblem:
    """Keep the exact combinations out of every sub-regression."""
    usable = ~np.isin(np.arange(len(names)), list(dependencies))
    allowed = problem.allowed & np.outer(usable, usable)
    if (problem.forced & ~allowed).any():
        involved = listing(names[j] for j in dependencies)
        raise ValueError(f"A forced link involves an exact combination of covariates: {involved}.")
    return problem._replace(allowed=allowed, can_be_response=problem.can_be_response & usable)


def _exact_dependencies(correlations: Floats) -> Dependencies:
    """Find the covariates that earlier ones explain exactly, by Gauss-Jordan elimination.

    Once the earlier covariates are eliminated, column j holds its coefficients on them above the
    diagonal, and its unexplained share of variance on the diagonal.
    """
    reduced = correlations.copy()
    dependencies: Dependencies = {}
    for j in range(len(reduced)):
        if reduced[j, j] < EXACT_FIT:
            regressors = np.flatnonzero(abs(reduced[:j, j]) > 1e-4)
            dependencies[j] = [i for i in regressors if i not in dependencies]
            continue
        pivot_row = reduced[j] / reduced[j, j]
        reduced -= np.outer(reduced[:, j], pivot_row)
        reduced[j] = pivot_row
    return dependencies
