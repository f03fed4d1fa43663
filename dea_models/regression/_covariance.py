"""Covariances of estimates: the user's choice among them, and the sandwich estimators."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ..base._checks import check_keywords, listing, name_rows, suggestion
from ..base._typing import Data, Floats, Ints
from ..base._warnings import warn
from ..base.exceptions import InferenceWarning
from ..formula._sample import UsedRows
from ._basis import triangle

_KINDS = {"nonrobust": "nonrobust", "hc0": "HC0", "hc1": "HC1", "cluster": "cluster"}
_FEW_CLUSTERS = 15  # Two-way clustering warns if a grouping has fewer.


def _cluster_count(codes: Ints) -> int:
    return int(codes.max()) + 1


@dataclass(frozen=True)
class CovarianceType:
    """A checked choice of covariance.

    Attributes
    ----------
    kind : str
        The results' ``cov_type``.
    clusters, crossed : ndarray or None
        Each row's cluster, numbered from 0, in the first grouping and in any second one.
    n_clusters : int
        The number of clusters G, in the grouping that has fewer.
    use_correction, df_correction : bool
        As in statsmodels: whether to apply the small-sample factor, and whether tests have G - 1
        degrees of freedom.
    """

    kind: str = "nonrobust"
    clusters: Ints | None = None
    n_clusters: int = 0
    use_correction: bool = True
    df_correction: bool = True
    second_clusters: Ints | None = None

    @classmethod
    def clustered(cls, groupings: Sequence[Ints]) -> Self:
        """Cluster in one or two ways."""
        fewest = min(map(_cluster_count, groupings))
        second_clusters = groupings[1] if len(groupings) == 2 else None
        return cls(
            "cluster", clusters=groupings[0], n_clusters=fewest, second_clusters=second_clusters
        )

    @property
    def groupings(self) -> list[Ints]:
        """Each row's cluster, in none, one or two ways."""
        return [codes for codes in (self.clusters, self.second_clusters) if codes is not None]

    def without_rows(self) -> Self:
        """Keep the kind and the number of clusters, and forget which rows are in them."""
        # A slice that is not copied would keep the whole array alive.
        clusters = None if self.clusters is None else self.clusters[:0].copy()
        second_clusters = None if self.second_clusters is None else self.second_clusters[:0].copy()
        return replace(self, clusters=clusters, second_clusters=second_clusters)

    @property
    def sizes(self) -> list[int]:
        """The number of clusters in each grouping."""
        return [_cluster_count(codes) for codes in self.groupings]

    @property
    def description(self) -> str:
        """Say what the standard errors allow for."""
        if self.second_clusters is not None:
            first, second = self.sizes
            return f"Standard errors are clustered two ways, in {first} and {second} clusters."
        if self.kind == "cluster":
            return f"Standard errors allow for correlation within {self.n_clusters} clusters."
        if self.kind == "bootstrap":
            return "Standard errors come from the bootstrap."
        if self.kind == "robust":
            return "Standard errors come from a jackknife over units."
        if self.kind == "nonrobust":
            return "Standard errors assume that the model is correctly specified."
        return f"Standard errors are of the sandwich form ({self.kind})."


def _read_kind(cov_type: str) -> str:
    """Return the usual spelling of a ``cov_type`` that is given in any case."""
    name = str(cov_type).lower()
    if name in _KINDS:
        return _KINDS[name]
    if name in ("hc2", "hc3"):
        remedy = " HC2 and HC3 rest on least-squares leverages; use 'HC1'."
    else:
        remedy = suggestion(cov_type, _KINDS.values())
    raise ValueError(
        f"cov_type must be one of {listing(_KINDS.values())}, not {cov_type!r}.{remedy}"
    )


def read_covariance_type(
    cov_type: str, cov_kwds: Mapping[str, Any] | None, rows: UsedRows, two_way: bool = False
) -> CovarianceType:
    """Check the ``cov_type`` and ``cov_kwds`` of a ``fit`` method."""
    kind = _read_kind(cov_type)
    options = dict(cov_kwds or {})
    known = ["groups", "use_correction", "df_correction"] if kind == "cluster" else []
    check_keywords(f"cov_kwds for cov_type={kind!r}", options, known)
    if kind != "cluster":
        return CovarianceType(kind)
    if options.get("groups") is None:
        raise ValueError("cov_type='cluster' needs cov_kwds={'groups': ...}.")
    columns = cluster_columns(options.pop("groups"), rows, "groups", two_way)
    groupings = [cluster_codes(column, rows, "groups") for column in columns]
    return replace(CovarianceType.clustered(groupings), **options)


def cluster_columns(groups: Data, rows: UsedRows, option: str, two_way: bool) -> list[pd.Series]:
    """Read the labels of one clustering, or of two, from the ``option`` of that name."""
    # A short list names several groupings, unless the table is so short that it may hold labels.
    is_several = isinstance(groups, tuple | list) and len(groups) <= 3 < rows.total
    sources = groups if is_several else [groups]
    columns = []
    for source in sources:
        table = pd.DataFrame(rows.pick(source, option))
        columns += [column for _, column in table.items()]
    if not two_way and len(columns) != 1:
        raise ValueError(f"{option} must be one column: two-way clustering is not supported here.")
    if len(columns) not in (1, 2):
        raise ValueError(f"{option} must be one or two columns, not {len(columns)}.")
    return columns


def cluster_codes(labels: pd.Series, rows: UsedRows, option: str) -> Ints:
    """Give each cluster a number, from 0."""
    codes, _ = pd.factorize(labels)
    if (codes < 0).any():
        raise ValueError(
            f"{option} is missing in {name_rows(rows.labels[codes < 0])}. Fill it in, or leave "
            "those rows out of the data."
        )
    if codes.max() == 0:
        raise ValueError(f"{option} holds one cluster, and a cluster covariance needs many.")
    return codes


def crossed_cells(first: Ints, second: Ints) -> Ints:
    """Give a number to each combination of two clusterings that occurs."""
    cells, _ = pd.factorize(first * (second.max() + 1) + second)
    return cells


def cluster_sums(values: Floats, clusters: Ints | None) -> Floats:
    """Add up the rows of each cluster. With no clusters, each row is one."""
    if clusters is None:
        return values
    return np.column_stack([np.bincount(clusters, column) for column in values.T])


def sandwich_root(
    influence: Floats,
    choice: CovarianceType,
    k_params: int | None = None,
    jacobian: Floats | None = None,
) -> Floats:
    """Return F such that ``F F' = c J (sum_g u_g u_g') J'``, the sandwich covariance.

    A row of ``influence`` is an observation's score times the inverse of minus the Hessian, and
    u_g is the sum of those in cluster g. The ``jacobian`` J turns their coordinates into the
    parameters, and c is `_small_sample_factor`. Tests and intervals work from F, which loses half
    as many digits as F F' does.
    """
    nobs, n_coordinates = influence.shape
    k_params = k_params or n_coordinates
    if jacobian is None:
        jacobian = np.eye(n_coordinates)
    if choice.second_clusters is not None:
        return _two_way_root(influence, choice, k_params, jacobian)
    u = cluster_sums(influence, choice.clusters)
    c = _small_sample_factor(choice, nobs, k_params)
    return jacobian @ (triangle(u).T * np.sqrt(c))


def _small_sample_factor(choice: CovarianceType, nobs: int, k_params: int) -> float:
    """Return ``n / (n - k)`` for HC1, ``G / (G - 1) (n - 1) / (n - k)`` for G clusters, or 1."""
    df_resid = max(nobs - k_params, 1)
    if choice.kind == "HC1":
        return nobs / df_resid
    if choice.kind == "cluster" and choice.use_correction:
        return choice.n_clusters / (choice.n_clusters - 1) * (nobs - 1) / df_resid
    return 1.0


def _two_way_root(
    influence: Floats, choice: CovarianceType, k_params: int, jacobian: Floats
) -> Floats:
    """Return a root of ``V = V_1 + V_2 - V_12`` (Cameron, Gelbach and Miller 2011).

    V_1 and V_2 are clustered by each grouping, and V_12 by their combinations. If V is not positive
    definite, `floored_two_way_root` repairs it.
    """

    def one_way_covariance(codes: Ints) -> Floats:
        one_way = replace(
            choice, clusters=codes, n_clusters=_cluster_count(codes), second_clusters=None
        )
        root = sandwich_root(influence, one_way, k_params)
        return root @ root.T

    first, second = choice.groupings
    v_1 = one_way_covariance(first)
    v_2 = one_way_covariance(second)
    v_12 = one_way_covariance(crossed_cells(first, second))
    if choice.n_clusters < _FEW_CLUSTERS:
        warn(
            f"One grouping has only {choice.n_clusters} clusters, so two-way tests have only "
            f"{choice.n_clusters - 1} degrees of freedom. It is usually better to give that "
            "grouping dummies, and to cluster by the other.",
            InferenceWarning,
        )
    try:
        return jacobian @ np.linalg.cholesky(v_1 + v_2 - v_12)
    except np.linalg.LinAlgError:
        # The floor applies to the parameters' variances, not to those of the solver's coordinates.
        return floored_two_way_root(
            v_1=jacobian @ v_1 @ jacobian.T,
            v_2=jacobian @ v_2 @ jacobian.T,
            v_12=jacobian @ v_12 @ jacobian.T,
        )


def floored_two_way_root(v_1: Floats, v_2: Floats, v_12: Floats) -> Floats:
    """Return a root of ``V = V_1 + V_2 - V_12``, with no variance below that in V_1 or V_2.

    The covariances are those of V. If the correlations that follow have negative eigenvalues, those
    are set to 0 and the variances restored. See "Two clusterings" in docs/frontier-error.md.
    """
    v = v_1 + v_2 - v_12
    variances = np.max([v.diagonal(), v_1.diagonal(), v_2.diagonal()], axis=0)
    errors = np.sqrt(variances)

    scales = np.where(errors > 0, errors, 1.0)
    correlation = v / np.outer(scales, scales)
    np.fill_diagonal(correlation, 1.0)
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    root = eigenvectors * np.sqrt(eigenvalues.clip(min=0.0))
    return root * (errors / np.linalg.norm(root, axis=1))[:, None]
