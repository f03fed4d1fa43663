"""What every frontier model shares: one way from a formula, and one way to fit."""

import inspect
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import wraps
from typing import Any, ClassVar, Generic, ParamSpec, Self, TypeVar, cast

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
Arguments = ParamSpec("Arguments")
Made = TypeVar("Made")
_SHARED = {"groups", "unit", "missing"}  # Every measure has these options.
_DATA = _SHARED | {"inputs", "outputs"}


def formula_method(method: Callable[Arguments, Made]) -> Callable[Arguments, Made]:
    """Decorate a ``from_formula``: find its caller's variables, and explain an unknown keyword.

    Python would only call such a keyword unexpected. This names the nearest one, or the models that
    have it.
    """
    parameters = inspect.signature(method).parameters
    takes_any_keyword = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    known = parameters.keys() - {"cls"}

    @wraps(method)
    def from_formula(cls: type, *arguments: Any, **keywords: Any) -> Any:
        keywords["eval_env"] = caller_namespace(keywords.get("eval_env", 0))
        if not takes_any_keyword:
            keywords = _known_keywords(cls, keywords, known)
        return cast(Any, method)(cls, *arguments, **keywords)

    return cast(Callable[Arguments, Made], from_formula)


def _known_keywords(model: type, keywords: dict[str, Any], known: set[str]) -> dict[str, Any]:
    """Refuse the other keywords, unless they are None, which asks for nothing."""
    unknown = keywords.keys() - known
    if unknown and issubclass(model, FrontierModel):
        # The remedy should be a model that has the measure's other options too.
        special_options = set(model.measure_class.options) - {"orientation", "rts"}
        names = (unknown - _SHARED) | (keywords.keys() & special_options)
        asked = {name: keywords[name] for name in sorted(names)}
        check_options(model.measure_class, asked)
    keywords = {
        name: value for name, value in keywords.items() if name in known or value is not None
    }
    check_keywords(f"{model.__name__}.from_formula", keywords, known)
    return keywords


class FromFormula:
    """A model that can be made from a formula and a table."""

    @classmethod
    def _from_formula(
        cls, formula: str, data: Table, subset: Subset, eval_env: EvalEnv, **options: Any
    ) -> Self:
        """Evaluate the formula and the options that name columns, and call the constructor."""
        table = select(data, subset)
        columns = evaluate(formula, table, caller_namespace(eval_env), options)
        arguments = options | columns
        return cls(**arguments)

    @classmethod
    @formula_method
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
        formula, data, missing, subset, eval_env
            As in `DEA.from_formula`.
        **options
            The model's own options. ``groups``, ``unit`` and ``time`` may name a column, an index
            level or a list of columns. ``bad`` is a sum of columns, as in ``"co2 + so2"``, or a
            list of names.

        Returns
        -------
        model
        """
        return cls._from_formula(formula, data, subset, eval_env, missing=missing, **options)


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
        setattr(self, self._orientation_option, kind.orientations[0])
        vars(self).update(options)
        if "rts" in kind.options:
            self.rts = read_rts(options.get("rts", kind.returns_to_scale[0]))
        measure = self._measure
        signed = measure.negative_sides if bad is None else ()
        self._units = read_units(
            inputs, outputs, bad, groups, unit, missing, signed, kind.further_variables
        )

    @property
    def _measure(self) -> Measure:
        """The measure that the model's attributes describe now."""
        kind = self.measure_class
        options = {name: vars(self)[name] for name in vars(self).keys() & kind.options}
        orientation = options.pop("orientation", None)
        if orientation is None and "both" in kind.orientations:
            orientation = "both"
        check_choice("orientation", orientation, kind.orientations)
        options.setdefault("rts", kind.returns_to_scale[0])
        return kind(**options, orientation=orientation)

    def _variant(self, units: Units | None = None, **options: object) -> Self:
        """Return the same model on other units, or with other options."""
        other = copy(self)
        vars(other).update(options, _units=units or self._units)
        return other

    def _rename(self, input_names: list[str], output_names: list[str]) -> None:
        """Show the variables under other names, as a study does with quoted ones."""
        self._units = replace(self._units, input_names=input_names, output_names=output_names)

    def _ready(self) -> tuple[Units, Measure]:
        """Return the units and the measure of a fit, and warn of what is doubtful about them."""
        units = self._units
        measure = self._measure.for_units(units)
        units.warn_if_small()
        for message, category in measure.wording.cautions(units):
            warn(message, category)
        return units, measure

    def _fit(self, n_jobs: int | None, progress: Progress) -> Any:
        units, measure = self._ready()
        return self.results_class(self, score(units, measure, n_jobs, progress))

    @property
    def inputs(self) -> Floats:
        """The inputs of the units kept."""
        return self._units.inputs

    @property
    def outputs(self) -> Floats:
        """The outputs of the units kept."""
        return self._units.outputs

    @property
    def input_names(self) -> list[str]:
        """The names of the inputs."""
        return self._units.input_names

    @property
    def output_names(self) -> list[str]:
        """The names of the outputs."""
        return self._units.output_names

    @property
    def nobs(self) -> int:
        """The number of rows kept."""
        return self._units.nobs

    @property
    def n_missing(self) -> int:
        """The number of rows dropped for missing values."""
        return self._units.n_missing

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


def frontier_of(
    measure: str, use: Use, given: dict[str, Any], beyond: bool = False
) -> FrontierModel[Any]:
    """Make the model behind an index, a gap and the like.

    ``given`` holds the data and the measure's options, of which None means the default. With
    ``beyond``, some rows will face a frontier that they do not help to span.
    """
    model = model_of(measure)
    kind = model.measure_class
    data = {name: given[name] for name in _DATA}
    options = {
        name: value for name, value in given.items() if name not in _DATA and value is not None
    }
    if "orientation" in options and "direction" in options:
        raise ValueError("direction and orientation both say which side moves. Give one of them.")
    for name, default in kind.defaults_by_use.get(use, {}).items():
        options.setdefault(name, default)

    default_rts = kind.returns_to_scale[0]
    if use not in ("gap", "score") and default_rts not in CONVEX:
        check_use(kind(orientation="output", rts=default_rts), use)
    check_options(kind, options, use)

    if "orientation" in options:
        orientation = options.pop("orientation")
        options.setdefault(model._orientation_option, orientation)
    direction = options.get("direction")
    if isinstance(direction, str) and direction.startswith("range"):
        # This refusal comes first, or the model would ask for other returns in vain.
        check_use(kind(orientation=direction, rts="vrs"), use)

    options = {name: value for name, value in options.items() if value is not False}
    frontier = model(**data, **options)
    check_use(frontier._measure, use, beyond)
    return frontier
