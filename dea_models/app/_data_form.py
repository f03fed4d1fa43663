"""The page's first step: a file, the example or an earlier study, and how its table is read."""

from dataclasses import replace
from functools import cache
from typing import Any

import streamlit as st

from ..datasets import simulate_hospitals
from ..study._choices import as_control
from ..study._options import READING, Options
from ..tables._files import KINDS, kind_of, unpacked
from ..tables._panels import dated_columns, suggestions
from ..tables._parse import ReadOptions, parse_table
from ..tables._record import Table
from ..tables._snapshot import is_snapshot
from ..tables._workbooks import WORKBOOKS, Workbook
from ._controls import Controls
from ._form import as_choices
from ._job import DataFile
from ._opened import OpenedStudy
from ._visit import Visit, token
from ._widgets import literal

_EXAMPLE = {
    "inputs": ["labor", "capital"],
    "outputs": ["inpatients", "outpatients"],
    "explanatory": ["subsidy", "urban", "distance"],
    "by": ["year"],
    "id": "hospital",
}
_HEADER_ROWS = range(1, 201)


@cache
def _example() -> DataFile:
    data = simulate_hospitals(100, 3, persistence=0.7, rng=0).drop(columns="true_score").round(2)
    return DataFile("simulated_hospitals.csv", data.to_csv(index=False).encode())


# A copy, which cache_data would make, loses how its messages name the page's controls.
@st.cache_resource(max_entries=4, show_spinner="Reading the file")
def _read(content: bytes, **options: Any) -> Table:
    return parse_table(content, ReadOptions(**options))


@st.cache_data(max_entries=4, show_spinner=False)
def _sheets(content: bytes) -> list[str]:
    content = unpacked(content)
    kind = kind_of(content)
    return Workbook(content, kind).visible if kind in WORKBOOKS else []


def _taken(key: str) -> Any:
    """Empty the upload boxes, so that the record alone says which file is in use."""
    st.session_state["uploads"] = token()
    return st.session_state[key]


def _take_table(visit: Visit, key: str) -> None:
    if upload := _taken(key):
        if visit.source == _example():
            kept = {name: value for name, value in visit.choices.items() if name not in _EXAMPLE}
            visit.fill(None, kept)
        visit.source = DataFile(upload.name, upload.getvalue())


def _take_study(visit: Visit, key: str) -> None:
    uploads = _taken(key)
    if not uploads:
        return
    try:
        opened = OpenedStudy({upload.name: upload.getvalue() for upload in uploads})
    except ValueError as error:
        st.session_state["unopened"] = error
        return
    visit.open(opened, as_choices(opened.options))


def choose_source(visit: Visit) -> None:
    """Ask for the data. Another file keeps the choices, and a study brings its own."""
    st.subheader("1. Data")
    left, right = st.columns(2)
    edition = st.session_state.get("uploads")
    table_key = f"table {edition}"
    study_key = f"study {edition}"
    left.file_uploader(
        "A table with one row per unit, and column names on top",
        [*KINDS, "tsv", "txt", "dat"],
        key=table_key,
        on_change=_take_table,
        args=(visit, table_key),
    )
    right.file_uploader(
        "Or an earlier study: its zip file, or the files of its folder",
        accept_multiple_files=True,
        key=study_key,
        on_change=_take_study,
        args=(visit, study_key),
    )
    with st.container():
        if error := st.session_state.pop("unopened", None):
            st.error(literal(error))
        if visit.source or visit.opened:
            st.button("Start afresh", on_click=visit.fill, args=(None, {}))
        else:
            example = _example(), dict(_EXAMPLE)
            st.button("Or use an example: simulated hospitals", on_click=visit.fill, args=example)


def _ask_reading(ask: Controls, content: bytes, layout: Any) -> dict[str, Any]:
    left, middle, right = st.columns(3)
    reading: dict[str, Any] = {
        "decimal": ask.one(left, "decimal", ["comma", "point"], "automatic"),
        "sep": ask.one(middle, "sep", [",", ";", ":", "tab", "space"], "automatic"),
        "header": ask.one(right, "header", _HEADER_ROWS, "automatic"),
        "encoding": ask.text(left, "encoding", placeholder="automatic"),
        "keep_rows": ask.tick(right, "keep_rows"),
    }
    sheets = _sheets(content)
    if len(sheets) > 1 or ask.held("sheet"):
        reading["sheet"] = ask.one(layout, "sheet", dict.fromkeys([*sheets, "all"]), "automatic")
    if ask.held("wide") or dated_columns(_read(content, **reading).frame):
        reading["wide"] = ask.tick(layout, "wide", help="Makes a row for each year.")
    reading["text"] = ask.several(middle, "text", _read(content, **reading).faults)
    return reading


def preview(ask: Controls, source: DataFile) -> tuple[Table, Options] | None:
    """Show the table, and return it with the options that it was read by."""
    layout = st.columns(2)[0]
    place = st.container()
    is_stored = is_snapshot(source.content)
    with st.expander(
        "Rows to leave out" if is_stored else "Reading options, and rows to leave out"
    ):
        where = ask.text(st, "where", placeholder="Such as beds > 0 and region != 'north'")
        try:
            reading = {} if is_stored else _ask_reading(ask, source.content, layout)
            table = _read(source.content, **reading)
        except ValueError as error:
            place.error(f"{literal(source.name)}: {literal(error)}")
            return None
    try:
        if where:
            table = _read(source.content, **reading, where=where)
    except ValueError as error:
        place.error(literal(error))  # The form stays, with every row.
    place.dataframe(table.frame.head(200).rename_axis("row"), height=212)
    caption = f"{source.name}: {len(table.frame)} rows and {table.frame.shape[1]} columns."
    if given := [as_control(name, value) for name, value in reading.items() if value]:
        caption += f" Read with {', '.join(given)}."
    place.caption(literal(caption))
    for message in [*table.faults.values(), *table.doubts, *suggestions(table)]:
        place.warning(literal(message))
    if is_stored:  # They still say how the original file was read.
        reading = {name: ask.held(name) for name in READING if ask.held(name)}
    return table, replace(Options(**reading), where=where)
