"""The DEA model."""

from collections.abc import Sequence
from typing import Self

from ...base._options import Orientation, ReturnsToScale
from ...base._typing import Data, EvalEnv, Missing, Subset, Table
from ...frontier._model import FrontierModel, formula_method
from ._measure import RadialMeasure
from ._restrictions import WeightRatios
from .results import DEAResults

__all__ = ["DEA"]


class DEA(FrontierModel["DEAResults[DEA]"]):
    r"""Farrell's radial efficiency scores, by data envelopment analysis (DEA).

    Each unit, such as a firm or a hospital, is compared with a frontier made of the best units. Its
    score is the factor by which all its outputs could grow, or all its inputs shrink. `fit` gives
    `DEAResults`.

    Parameters
    ----------
    inputs, outputs : array_like
        One row per unit and one column per variable. Each unit has a positive input and a positive
        output. Under "vrs" and "fdh", the side that the orientation does not scale may be negative.
    orientation : {"output", "input"}
        Whether to expand outputs (scores of 1 or more) or shrink inputs (scores up to 1).
    rts : {"vrs", "crs", "nirs", "ndrs", "fdh"}
        Variable, constant, non-increasing or non-decreasing returns to scale, or the free
        disposal hull. "bcc", "ccr", "drs" and "irs" are other names for the first four.
    groups : array_like, optional
        A label per unit, such as the year. Each group gets its own frontier. A Series is aligned
        by index.
    unit : array_like or False, optional
        A label per row that names the unit in a panel, or any other cluster of dependent rows. No
        score depends on it, and every bootstrap allows for it. By default a column that has
        each label once in each period or group is used, and the summary names it. With no such
        column, or with False, each row is a unit.
    super_efficiency : bool
        Whether to score each unit against the others alone, which ranks the efficient ones. An
        infeasible programme gives NaN and an `InfeasibleWarning`.
    fixed : str or list of str, optional
        Variables that a manager cannot change. The peers must still use no more of a fixed input
        and make no less of a fixed output. But the score does not scale these variables, and they
        have no slack.
    weight_ratios : dict, optional
        Bounds on the ratios of two inputs' weights, or two outputs', in the data's own units:
        ``{("capital", "labor"): (0.25, 2)}``. None is no bound.
    missing : {"none", "drop", "raise"}
        "drop" leaves out, and counts, the rows with a missing value. Otherwise they are an error.

    See Also
    --------
    SBM : To count each input's excess and each output's shortfall separately.
    DirectionalDEA : To cut inputs or bad outputs while raising good ones.
    PartialFrontier : For scores that outliers affect less.
    Malmquist : For productivity change in a panel.
    ScoreRegression : To learn what explains the scores.
    TwoStageDEA : To score and regress by the method of Simar and Wilson.

    Notes
    -----
    The output score of a unit :math:`(x_0, y_0)` is

    .. math:: \max \{\delta : X'\lambda \le x_0,\ Y'\lambda \ge \delta y_0,\ \lambda \ge 0\}

    and its input score is the least :math:`\theta` with :math:`X'\lambda \le \theta x_0` and
    :math:`Y'\lambda \ge y_0`. The weights :math:`\lambda` sum to 1 under VRS, to at most 1 under
    NIRS and to at least 1 under NDRS. Under FDH one weight is 1 and the others are 0.

    References
    ----------
    Farrell, M. J. (1957). The measurement of productive efficiency. *Journal of the Royal
    Statistical Society, Series A*, 120, 253-290.

    Charnes, A., Cooper, W. W. and Rhodes, E. (1978). Measuring the efficiency of decision making
    units. *European Journal of Operational Research*, 2, 429-444.

    Banker, R. D., Charnes, A. and Cooper, W. W. (1984). Some models for estimating technical and
    scale inefficiencies in data envelopment analysis. *Management Science*, 30, 1078-1092.

    Andersen, P. and Petersen, N. C. (1993). A procedure for ranking efficient units in data
    envelopment analysis. *Management Science*, 39, 1261-1264.

    Examples
    --------
    >>> import dea_models as dm
    >>> dm.DEA(inputs=[1, 2, 4], outputs=[1, 4, 2]).fit().scores
    array([1., 1., 2.])
    """

    measure_class = RadialMeasure
    results_class = DEAResults
    orientation: Orientation
    super_efficiency: bool
    fixed: str | Sequence[str] | None
    weight_ratios: WeightRatios | None

    def __init__(
        self,
        *,
        inputs: Data,
        outputs: Data,
        orientation: Orientation = "output",
        rts: ReturnsToScale = "vrs",
        groups: Data = None,
        unit: Data = None,
        super_efficiency: bool = False,
        fixed: str | Sequence[str] | None = None,
        weight_ratios: WeightRatios | None = None,
        missing: Missing = "none",
    ) -> None:
        super().__init__(
            inputs=inputs,
            outputs=outputs,
            orientation=orientation,
            rts=rts,
            groups=groups,
            unit=unit,
            super_efficiency=bool(super_efficiency),
            fixed=fixed,
            weight_ratios=weight_ratios,
            missing=missing,
        )
        if fixed is not None or weight_ratios is not None:
            self._measure.for_units(self._units)

    @classmethod
    @formula_method
    def from_formula(  # type: ignore[override]
        cls,
        formula: str,
        data: Table,
        *,
        orientation: Orientation = "output",
        rts: ReturnsToScale = "vrs",
        groups: Data = None,
        unit: Data = None,
        super_efficiency: bool = False,
        fixed: str | Sequence[str] | None = None,
        weight_ratios: WeightRatios | None = None,
        missing: Missing = "drop",
        subset: Subset = None,
        eval_env: EvalEnv = 0,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula : str
            ``"output1 + output2 ~ input1 + input2"``. Terms may be expressions, such as
            ``I(doctors + nurses)`` or ``Q("bed days")``.
        data : DataFrame
            One row per unit, or per unit and period.
        orientation, rts, super_efficiency, fixed, weight_ratios
            As in `DEA`.
        groups : str, list of str or array_like, optional
            A column, an index level, a list of columns, or a label per row. Each group gets its own
            frontier.
        unit : str, list of str, array_like or False, optional
            The units of a panel, named as `groups` are. `DEA` describes the default, and False.
        missing : {"drop", "raise", "none"}
            By default rows with a missing value are left out and counted. Otherwise they are an
            error.
        subset : array_like, optional
            A mask or index labels that select rows of `data`.
        eval_env : int or mapping
            Where other names in the formula are looked up: 0 is the caller's namespace, 1 its
            caller's, and -1 nowhere.

        Returns
        -------
        DEA
        """
        return cls._from_formula(
            formula,
            data,
            subset,
            eval_env,
            orientation=orientation,
            rts=rts,
            groups=groups,
            unit=unit,
            super_efficiency=super_efficiency,
            fixed=fixed,
            weight_ratios=weight_ratios,
            missing=missing,
        )
