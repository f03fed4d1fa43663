"""What the summaries and tables of frontier results share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from statsmodels.iolib.table import SimpleTable

from ..base._checks import count, listing
from ..base._summary import facts_table
from ..base._typing import Floats, Ints

if TYPE_CHECKING:
    from .model import DEA

Facts = Sequence[tuple[str, Any]]


def sections(model: "DEA") -> dict[Any, Ints]:
    """Map "All", and each group's label, to its units."""
    labels = [] if model._group_labels is None else list(model._group_labels)
    whole = "All"
    while whole in labels:
        whole += " groups"
    return {whole: np.arange(model.nobs), **dict(zip(labels, model._members, strict=False))}


def group_column(model: "DEA") -> dict[str, Any]:
    """Return a table's ``group`` column, if there are groups."""
    if model._group_labels is None:
        return {}
    return {"group": model._group_labels.to_flat_index()[model._group_codes].array}


def known(values: Floats) -> Floats:
    """Leave out NaN, but for one if nothing else is there."""
    return values[:1] if np.isnan(values).all() else values[~np.isnan(values)]


def describe(samples: list[Floats]) -> dict[str, Any]:
    """Return a column of means, and one for each quartile."""
    quartiles = np.array(
        [np.quantile(known(values), [0, 0.25, 0.5, 0.75, 1]) for values in samples]
    )
    names = ["min", "25%", "50%", "75%", "max"]
    return {
        "mean": [known(values).mean() for values in samples],
        **dict(zip(names, quartiles.T, strict=True)),
    }


def facts(
    model: "DEA",
    title: str,
    left: Facts = (),
    right: Facts = (),
    rts: bool = True,
    unit: str = "Units",
) -> SimpleTable:
    """Open a summary with the model's facts and some more."""
    returns = [("Returns to scale", model.rts.upper())] * rts
    return facts_table(
        title,
        [
            ("Orientation", model.orientation),
            *returns,
            ("No. Frontiers", len(model._members)),
            *left,
        ],
        [(f"No. {unit}", model.nobs), *right, ("Dropped (missing)", model.n_missing)],
    )


def variables_note(model: "DEA") -> str:
    """Name the inputs and outputs."""
    return f"Inputs: {', '.join(model.input_names)}. Outputs: {', '.join(model.output_names)}."


def resolved_notes(n_resolved: int) -> list[str]:
    """Count the programmes that the simplex did not settle."""
    return [f"Re-solved after a failed check: {count(n_resolved, 'programme')}."] * bool(n_resolved)


def small_frontier_notes(model: "DEA") -> list[str]:
    """Say which frontiers have so few units that most are efficient for want of a rival."""
    width, labels = model.inputs.shape[1] + model.outputs.shape[1], model._group_labels
    sizes = np.array([len(rows) for rows in model._members])
    # A small group is more often a slip in its labels than a choice, so the bar is higher.
    small = sizes < (2 * width if len(sizes) > 1 else width + 1)
    if not small.any():
        return []
    which = (
        "The frontier has"
        if labels is None
        else f"The frontiers of {listing(map(str, labels[small]))} have"
    )
    return [
        f"{which} too few units for {width} variables (only {listing(sizes[small])}). Such units "
        "are efficient for want of a rival, so their scores, and any change in them, mean little. "
        "Check the groups' labels, pool groups, or use fewer variables."
    ]
