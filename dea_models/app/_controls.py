"""The form's controls. Each shows its entry in the record of choices, and writes a change back.

A control always starts from the record, and always offers what the record holds. So nothing is
lost while it is off the screen, or when the table changes under it.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import streamlit as st

from ..study._choices import label
from ..study._prices import SIDES, is_number
from ..tables._record import Table, known_column
from ._visit import Visit, token
from ._widgets import literal


def column_fault(table: Table, name: str, needs_numbers: bool) -> str | None:
    """Say why a column that was chosen cannot serve."""
    try:
        column = table.frame[known_column(name, list(table.frame))]
    except ValueError as error:
        return error.args[0]
    if not needs_numbers or column.dtype.kind in "biuf":
        return None
    if cause := table.faults.get(name) or table.codes.get(name):
        return cause
    filled = column.dropna()
    if filled.empty:
        return f"The column {name!r} is empty."
    return (
        f"The column {name!r} holds text, such as {str(filled.iloc[0])!r} in row "
        f"{filled.index[0]}. Only a column of numbers can be used here."
    )


class Controls:
    """Draws controls. Each takes its place, its name in the record, and Streamlit's keywords."""

    def __init__(self, visit: Visit) -> None:
        self.choices = visit.choices
        self._edition = visit.edition

    def held(self, name: str, default: Any = None) -> Any:
        """Return what the record holds."""
        value = self.choices.get(name)
        return default if value is None else value

    def _ask(self, draw: Callable[..., Any], name: str, shown: Any, **keywords: Any) -> Any:
        key = f"{name} {self._edition} {keywords.pop('key', '')}"

        def keep() -> None:  # The next click may take the control away before it is read.
            self.choices[name] = st.session_state[key]

        value = draw(keywords.pop("label", label(name)), key=key, on_change=keep, **keywords)
        if value != shown:  # A default is no choice, and may differ for the next measure.
            self.choices[name] = value
        return value

    def tick(self, place: Any, name: str, default: bool = False, **keywords: Any) -> bool:
        """Ask for yes or no."""
        held = self.held(name, default)
        return self._ask(place.checkbox, name, held, value=held, **keywords)

    def text(self, place: Any, name: str, default: str = "", **keywords: Any) -> str | None:
        """Ask for text, or none."""
        held = self.held(name, default)
        return self._ask(place.text_input, name, held, value=held, **keywords).strip() or None

    def number(self, place: Any, name: str, default: float, **keywords: Any) -> Any:
        """Ask for any number. With limits, the browser would show one that it never sent."""
        held = self.held(name, default)
        return self._ask(place.number_input, name, held, value=held, **keywords)

    def one(
        self, place: Any, name: str, offered: Iterable[Any], none: str = "", **keywords: Any
    ) -> Any:
        """Ask for one of a list. ``none`` words a first entry that stands for no choice."""
        options = [None, *offered] if none else list(offered)
        held = self.held(name, options[0])
        if held not in options:
            options.append(held)

        def worded(value: object) -> str:
            return f"({none})" if value is None else str(value)

        keywords |= {"options": options, "index": options.index(held), "format_func": worded}
        return self._ask(place.selectbox, name, held, placeholder=worded(None), **keywords)

    def among(
        self, draw: Callable[..., Any], name: str, words: Mapping[str, str], **keywords: Any
    ) -> str:
        """Ask for one of the values that suit the measure. A choice that does not is kept."""
        options = list(words)
        held = self.held(name, options[0])
        shown = held if held in options else options[0]
        keywords |= {"options": options, "index": options.index(shown), "format_func": words.get}
        # Other values make a new control, which cannot bring back an earlier one's state.
        if st.session_state.get(f"offered {name}", [None])[0] != options:
            st.session_state[f"offered {name}"] = options, token()
        return self._ask(draw, name, shown, key=st.session_state[f"offered {name}"][1], **keywords)

    def several(self, place: Any, name: str, offered: Iterable[str], **keywords: Any) -> list[str]:
        """Ask for any of a list. Enter takes one match, and never all of them."""
        held = self.held(name, [])
        options = list(dict.fromkeys([*offered, *held]))
        keywords |= {"options": options, "default": held, "select_all": False}
        return self._ask(place.multiselect, name, held, **keywords)

    def column(self, place: Any, name: str, table: Table, none: str, **keywords: Any) -> str | None:
        """Ask for a column, and say if the table has lost it."""
        chosen = self.one(place, name, table.frame, none, **keywords)
        fault = column_fault(table, chosen, needs_numbers=False) if chosen else None
        if fault:
            place.error(literal(fault))
        return chosen

    def columns(
        self, place: Any, name: str, table: Table, numbers: bool = False, **keywords: Any
    ) -> list[str]:
        """Ask for columns, and say why any of them cannot serve."""
        first = table.frame.select_dtypes("number") if numbers else []
        chosen = self.several(place, name, [*first, *table.frame], **keywords)
        for entry in chosen:
            is_typed_price = name in SIDES and ("=" in entry or is_number(entry))
            fault = None if is_typed_price else column_fault(table, entry, numbers)
            if fault:
                place.error(literal(fault))
        return chosen
