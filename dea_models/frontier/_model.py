"""What every frontier model shares: one way from a formula, and one way to fit."""

import inspect
from dataclasses import replace
from functools import cache
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

from ..base._checks import check_choice, check_keywords
from ..base._options import read_rts
from ..base._progress import Progress
from ..base._typing import Data, EvalEnv, Floats, Missing, Subset, Table
from ..base._warnings import warn
from ..formula._formula import caller_namespace
from ..formula._selection import select
from ._measure import CONVEX, Measure
from ._reading import evaluate, read_units
from ._refusals import Use, check_options, check_use, model_of, register
from ._results import MeasureResults
from ._scored import score
from ._units import Units

Results = TypeVar("Results")
_ASSIGNABLE = ("inputs", "outputs", "input_names", "output_names")
_SHARED = {"groups", "unit", "missing"}


@cache
def _arguments(model: type) -> tuple[dict[str, Any], set[str] | None]:
    """Return the defaults that a constructor is handed, and its keywords unless it takes any.

    A subclass may rely on the defaults of its base, and know nothing of options that are None.
    """
    ours = next(each for each in model.__mro__ if each.__module__.startswith("dea_models."))
    taken = inspect.signature(model).parameters
    closed = all(each.kind is not each.VAR_KEYWORD for each in taken.values())
    defaults = {
        name: each.default
        for name, each in inspect.signature(ours).parameters.items()
        if each.default is not each.empty
        and (name in taken or (not closed and (each.default is not None or name == "groups")))
    }
    return defaults, set(taken) if closed else None


class FromFormula:
    """A model that can be made from a formula and a table."""

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Table,
        *,
        missing: Missing = "drop",
        subset: Subset = None,
        eval_env: EvalEnv = 0,
        **options: Any,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula : str
            ``"output1 + output2 ~ input1 + input2"``. Terms may be expressions, such as
            ``I(doctors + nurses)`` or ``Q("bed days")``.
        data : DataFrame
            One row per unit, or per unit and period.
        missing : {"drop", "raise", "none"}
            By default rows with a missing value are left out and counted.
        subset : array_like, optional
            A mask or index labels that select rows of `data`.
        eval_env : int or mapping
            Where other names in the formula are looked up: 0 is the caller's namespace, 1 its
            caller's, and -1 nowhere.
        **options
            The model's own options. ``groups``, ``unit`` and ``time`` may name a column, an index
            level or a list of columns. ``bad`` is a sum of columns, as in ``"co2 + so2"``, or a
            list of names.

        Returns
        -------
        model
        """
        (defaults, known), given = _arguments(cast(Any, cls)), options | {"missing": missing}
        if known is not None and (unknown := given.keys() - known):
            if issubclass(cls, FrontierModel):
                ours = given.keys() & {*cls.measure_class.options} - {"orientation", "rts"}
                asked = sorted((unknown - _SHARED) | ours)
                check_options(cls.measure_class, {name: given[name] for name in asked})
            # A subclass need not take what says nothing.
            given = {
                k: v for k, v in given.items() if k in known or (v is not None and k != "missing")
            }
            check_keywords(f"{cls.__name__}.from_formula", given, known | {"subset", "eval_env"})
        found = evaluate(formula, select(data, subset), caller_namespace(eval_env), given)
        return cls(**defaults | given | found)


class Model(FromFormula, Generic[Results]):
    """A model whose fit needs no choices."""

    def fit(self, *, n_jobs: int | None = None, progress: Progress = None) -> Results:
        """Score the units.

        Parameters
        ----------
        n_jobs : int, optional
            The number of threads; every core by default. The results do not depend on it.
        progress : bool or callable, optional
            Whether to show a progress bar. By default one appears after two seconds. If you pass a
            function, it is called instead, as ``progress(label, done, total)``.

        Returns
        -------
        results
            The model's docstring names their class, such as `DEAResults` for `DEA`.

        Warns
        -----
        SmallFrontierWarning
            If a frontier has too few units for its variables.
        InfeasibleWarning
            If some rows have no score.
        """
        return self._fit(n_jobs, progress)

    def _fit(self, n_jobs: int | None, progress: Progress) -> Results:
        raise NotImplementedError


class FrontierModel(Model[Results]):
    """The model of one `Measure`: it reads the data, and `fit` scores them.

    A subclass that names a `measure_class` is complete. From then on, ``measure=`` in an index, a
    technology gap or the like takes that measure's name.

    Parameters
    ----------
    inputs, outputs, groups, unit, missing
        As in `DEA`.
    bad : array_like, optional
        Undesirable outputs, if the measure takes them.
    **options
        The measure's `Measure.options`, such as ``orientation`` and ``rts``.

    Attributes
    ----------
    measure_class : type
        A subclass of `Measure`.
    results_class : type
        What `fit` returns: `MeasureResults`, or a subclass such as `TargetResults`.
    """

    measure_class: ClassVar[type[Measure]]
    results_class: ClassVar[type[MeasureResults]] = MeasureResults
    _orientation_option: ClassVar[str] = "orientation"

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "measure_class" in vars(cls):
            register(cls)

    def __init__(
        self,
        *,
        inputs: Data,
        outputs: Data,
        bad: Data = None,
        groups: Data = None,
        unit: Data = None,
        missing: Missing = "none",
        **options: Any,
    ) -> None:
        kind = self.measure_class
        check_options(kind, options | {"bad": bad})
        bad = options.pop(kind.further_variables, bad)
        vars(self).update({self._orientation_option: kind.orientations[0]} | options)
        if "rts" in kind.options:
            self.rts = read_rts(options.get("rts", kind.returns_to_scale[0]))
        measure = self._measure
        signed = measure.negative_sides if bad is None else ()
        self._show(
            read_units(inputs, outputs, bad, groups, unit, missing, signed, kind.further_variables)
        )

    @property
    def _measure(self) -> Measure:
        """The measure that the model's attributes describe now."""
        kind = self.measure_class
        options = {name: vars(self)[name] for name in vars(self).keys() & kind.options}
        side = options.pop("orientation", None)
        side = "both" if side is None and "both" in kind.orientations else side
        check_choice("orientation", side, kind.orientations)
        options.setdefault("rts", kind.returns_to_scale[0])
        return kind(**options, orientation=side)

    def _show(self, units: Units) -> None:
        self._units, self.nobs, self.n_missing = units, units.nobs, units.n_missing
        self.inputs, self.outputs = units.inputs, units.outputs
        self.input_names, self.output_names = units.input_names, units.output_names

    def _variant(self, units: Units | None = None, **options: object) -> Self:
        """Return the same model on other units, or with other options."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), **options)
        other._show(units or units_of(self))
        return other

    def __getstate__(self) -> dict[str, Any]:
        shown = (*_ASSIGNABLE, "nobs", "n_missing")
        return {k: v for k, v in vars(self).items() if k not in shown} | {"_units": units_of(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._show(self._units)

    def _ready(self) -> tuple[Units, Measure]:
        """Return the units and the measure of a fit, and warn of what is doubtful about them."""
        units = units_of(self)
        measure = self._measure.for_units(units)
        units.warn_if_small()
        for caution in measure.wording.cautions(units):
            warn(*caution)
        return units, measure

    def _fit(self, n_jobs: int | None, progress: Progress) -> Any:
        return self.results_class(self, score(*self._ready(), n_jobs, progress))

    @property
    def bad(self) -> Floats | None:
        """The bad outputs of the units kept, if there are any."""
        return self._units.bad if self.measure_class.further_variables == "bad" else None

    @property
    def bad_names(self) -> list[str]:
        """The names of the bad outputs."""
        return [] if self.bad is None else list(self._units.bad_names)

    @property
    def formula(self) -> str | None:
        """The formula, if the model was made from one."""
        return None if self._units.formula is None else self._units.formula.text


def units_of(model: FrontierModel[Any]) -> Units:
    """Return the record of a model's units, with the data that it shows now."""
    return replace(model._units, **{name: getattr(model, name) for name in _ASSIGNABLE})


def frontier_of(
    measure: str, use: Use, given: dict[str, Any], beyond: bool = False
) -> FrontierModel[Any]:
    """Make the model behind an index, a gap and the like. An option of None is not set."""
    model, shared = model_of(measure), {k: given.pop(k) for k in _SHARED | {"inputs", "outputs"}}
    if None not in (given["orientation"], given.get("direction")):
        raise ValueError("direction and orientation both say which side moves. Give one of them.")
    given |= {
        k: v
        for k, v in model.measure_class.defaults_by_use.get(use, {}).items()
        if given.get(k) is None
    }
    if use not in ("gap", "score") and model.measure_class.returns_to_scale[0] not in CONVEX:
        check_use(
            model.measure_class(orientation="output", rts=model.measure_class.returns_to_scale[0]),
            use,
        )
    check_options(model.measure_class, given, use)
    given = {model._orientation_option: given.pop("orientation")} | given
    if isinstance(side := given.get("direction"), str) and side.startswith("range"):
        # This refusal comes first, or the model would ask for other returns in vain.
        check_use(model.measure_class(orientation=side, rts="vrs"), use)
    frontier = model(
        **shared, **{k: v for k, v in given.items() if v is not None and v is not False}
    )
    check_use(frontier._measure, use, beyond)
    return frontier
