"""Covariances of estimates: from the information, robust, or clustered."""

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
_FEW_CLUSTERS = 15


@dataclass(frozen=True)
class CovarianceType:
    """A checked choice of covariance."""

    kind: str = "nonrobust"
    clusters: Ints | None = None
    n_clusters: int = 0
    use_correction: bool = True
    df_correction: bool = True
    crossed: Ints | None = None  # A second grouping. ``n_clusters`` is then the smaller number.

    @classmethod
    def clustered(cls, groupings: Sequence[Ints]) -> Self:
        """Cluster in one or two ways."""
        fewest = min(int(codes.max()) + 1 for codes in groupings)
        crossed = groupings[1] if len(groupings) == 2 else None
        return cls("cluster", groupings[0], fewest, crossed=crossed)

    @property
    def groupings(self) -> list[Ints]:
        """Each row's cluster, in none, one or two ways."""
        return [codes for codes in (self.clusters, self.crossed) if codes is not None]

    def without_rows(self) -> Self:
        """Keep the kind and the number of clusters, and forget which rows are in them."""
        clusters, crossed = (
            c if c is None else c[:0].copy() for c in (self.clusters, self.crossed)
        )
        return replace(self, clusters=clusters, crossed=crossed)

    @property
    def sizes(self) -> list[int]:
        """The number of clusters in each grouping."""
        return [int(codes.max()) + 1 for codes in self.groupings]

    @property
    def description(self) -> str:
        """Say what the standard errors allow for."""
        if self.crossed is not None:
            return "Standard errors are clustered two ways, in {} and {} clusters.".format(
                *self.sizes
            )
        if self.kind == "cluster":
            return f"Standard errors allow for correlation within {self.n_clusters} clusters."
        if self.kind == "bootstrap":
            return "Standard errors come from the bootstrap."
        if self.kind == "robust":
            return "Standard errors come from a jackknife over units."
        if self.kind == "nonrobust":
            return "Standard errors assume that the model is correctly specified."
        return f"Standard errors are of the sandwich form ({self.kind})."


def read_covariance_type(
    cov_type: str, cov_kwds: Mapping[str, Any] | None, rows: UsedRows, two_way: bool = False
) -> CovarianceType:
    """Check the ``cov_type`` and ``cov_kwds`` of a ``fit`` method."""
    kind, options = _KINDS.get(str(cov_type).lower()), dict(cov_kwds or {})
    if kind is None:
        leverage = str(cov_type).upper() in ("HC2", "HC3")
        raise ValueError(
            f"cov_type must be one of {listing(_KINDS.values())}, not {cov_type!r}."
            + (" HC2 and HC3 rest on least-squares leverages; use 'HC1'." if leverage else "")
            + ("" if leverage else suggestion(cov_type, _KINDS.values()))
        )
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
    several = isinstance(groups, tuple | list) and len(groups) <= 3 < rows.total
    picked = [rows.pick(each, option) for each in (groups if several else [groups])]
    columns = [column for part in picked for _, column in pd.DataFrame(part).items()]
    if not two_way and len(columns) != 1:
        raise ValueError(f"{option} must be one column: two-way clustering is not supported here.")
    if len(columns) not in (1, 2):
        raise ValueError(f"{option} must be one or two columns, not {len(columns)}.")
    return columns


def cluster_codes(labels: pd.Series, rows: UsedRows, option: str) -> Ints:
    """Give each cluster a number, from 0."""
    codes = pd.factorize(labels)[0]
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
    return pd.factorize(first * (second.max() + 1) + second)[0]


def cluster_sums(values: Floats, clusters: Ints | None) -> Floats:
    """Add up the rows of each cluster."""
    if clusters is None:
        return values
    return np.column_stack([np.bincount(clusters, column) for column in values.T])


def sandwich_root(
    influence: Floats,
    choice: CovarianceType,
    k_params: int | None = None,
    jacobian: Floats | None = None,
) -> Floats:
    """Return F such that F F' is the robust covariance, from each row's influence on the fit.

    Tests and intervals work from F, which loses half as many digits as F F' does. A ``jacobian``
    turns the coordinates of ``influence`` into the parameters.
    """
    nobs, k_params = len(influence), k_params or influence.shape[1]
    jacobian = np.eye(influence.shape[1]) if jacobian is None else jacobian
    if choice.crossed is not None:
        return _two_way_root(influence, choice, k_params, jacobian)
    factor = 1.0
    if choice.kind == "HC1":
        factor = nobs / max(nobs - k_params, 1)
    elif choice.kind == "cluster" and choice.use_correction:
        groups = choice.n_clusters
        factor = groups / (groups - 1) * (nobs - 1) / max(nobs - k_params, 1)
    return jacobian @ (triangle(cluster_sums(influence, choice.clusters)).T * np.sqrt(factor))


def _two_way_root(
    influence: Floats, choice: CovarianceType, k_params: int, jacobian: Floats
) -> Floats:
    """Return a root of ``V = V_1 + V_2 - V_12`` (Cameron, Gelbach and Miller 2011).

    Where that difference is no covariance, each variance is at least its one-way ones.
    """
    first, second = choice.groupings
    parts = []
    for codes in (first, second, crossed_cells(first, second)):
        one_way = replace(choice, clusters=codes, n_clusters=int(codes.max()) + 1, crossed=None)
        root = sandwich_root(influence, one_way, k_params)
        parts.append(root @ root.T)
    v_1, v_2, v_12 = parts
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
        return floored_two_way_root(*(jacobian @ part @ jacobian.T for part in parts))


def floored_two_way_root(v_1: Floats, v_2: Floats, v_12: Floats) -> Floats:
    """Return a root of ``V = V_1 + V_2 - V_12``, with no variance below that in V_1 or V_2."""
    two_way = v_1 + v_2 - v_12
    variances = np.max([two_way.diagonal(), v_1.diagonal(), v_2.diagonal()], axis=0)
    errors = np.sqrt(variances)

    scales = np.where(errors > 0, errors, 1.0)
    correlation = two_way / np.outer(scales, scales)
    np.fill_diagonal(correlation, 1.0)
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    root = eigenvectors * np.sqrt(eigenvalues.clip(min=0.0))
    return root * (errors / np.linalg.norm(root, axis=1))[:, None]
