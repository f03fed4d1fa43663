"""All that the page knows of one browser tab. It outlives the controls, and a reload."""

import secrets
import threading
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import streamlit as st

from ._job import DataFile, Job, Result
from ._opened import OpenedStudy

_KEPT = 10  # So many tabs, the last to be used, can be reloaded.
_visits: dict[str, "Visit"] = {}
_lock = threading.Lock()

Request = Literal["whole", "estimates", "stored"]  # The last repeats the study that was opened.


def token() -> str:
    """Return a name that nothing else has, and that nobody can guess."""
    return secrets.token_hex(8)


@dataclass
class Visit:
    """The data, the choices and the last results."""

    address: str = field(default_factory=token)
    # In every control's key. A new one makes the browser take the choices from this record.
    edition: str = field(default_factory=token)
    choices: dict[str, Any] = field(default_factory=dict)
    source: DataFile | None = None
    opened: OpenedStudy | None = None
    request: Request | None = None  # A run that starts once the form has been read.
    wanted: str | None = None  # A file to download, once the results follow from the choices.
    job: Job | None = None
    result: Result | None = None

    def fill(self, source: DataFile | None, choices: dict[str, Any]) -> None:
        """Start again from these data and choices."""
        self.stop()
        self.source = source
        self.choices = choices
        self.edition = token()
        self.opened = self.job = self.result = None

    def open(self, opened: OpenedStudy, choices: dict[str, Any]) -> None:
        """Take a study's data and choices, and ask for its run."""
        self.fill(DataFile(opened.name, opened.content) if opened.content else None, choices)
        self.opened = opened
        self.request = "stored"

    def ask(self, request: Request) -> None:
        """Ask for a run."""
        self.request = request

    def stop(self) -> None:
        """Give up the run, and any download that waits for it."""
        self.request = self.wanted = None
        if self.job:
            self.job.stop()

    def want(self, file: str) -> None:
        """Ask for a download."""
        self.wanted = file


def current_visit() -> Visit:
    """Return this tab's record. After a reload, the page's address says which one it had."""
    with _lock:
        if "visit" not in st.session_state:
            last = _visits.get(st.query_params.get("visit", ""), Visit())
            # A copy, since a duplicated tab looks like a reloaded one and must go its own way.
            st.session_state["visit"] = replace(last, address=token(), choices=dict(last.choices))
        visit: Visit = st.session_state["visit"]
        _visits.pop(visit.address, None)
        _visits[visit.address] = visit
        for address in list(_visits)[:-_KEPT]:
            del _visits[address]
    if st.query_params.get("visit") != visit.address:
        st.query_params["visit"] = visit.address
    return visit
