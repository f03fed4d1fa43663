"""The page, a Streamlit script. It runs from top to bottom after each click."""

import re
from concurrent.futures import wait

import streamlit as st

from dea_models.app._controls import Controls
from dea_models.app._data_form import choose_source, preview
from dea_models.app._form import choose_options, has_two_stages, unused_choices
from dea_models.app._job import Job, Order, Result
from dea_models.app._opened import zipped
from dea_models.app._views import show_opened, show_study
from dea_models.app._visit import Visit, current_visit
from dea_models.app._widgets import STYLE, instruct_browser, literal, scroll_to_results, send, show

# Streamlit runs this file as a script, outside its package.
from dea_models.study._choices import as_control

# Besides one file, a visit may want these.
_ALL = "all files"
_AS_SHOWN = "all files, without a new run"


def _form(visit: Visit) -> Order | None:
    """Draw the form, and return what it asks for if that is complete."""
    ask = Controls(visit)
    if visit.source is None:
        return None
    previewed = preview(ask, visit.source)
    if previewed is None:
        return None
    table, reading_options = previewed
    try:
        options = choose_options(ask, table, reading_options)
    except ValueError as error:
        st.error(literal(error))
        return None
    if not (options.score or (options.inputs and options.outputs)):
        st.caption("Choose at least one input and one output.")
        return None
    if unused := unused_choices(options):
        st.warning(literal(unused))
    return Order(visit.source, options)


def _buttons(visit: Visit, order: Order | None) -> None:
    st.button("Run", type="primary", disabled=order is None, on_click=visit.ask, args=("whole",))
    if order and has_two_stages(order.options):
        hint = "See the coefficients, then bootstrap."
        st.button("Estimates first", help=hint, on_click=visit.ask, args=("estimates",))


def _start(visit: Visit, order: Order | None) -> None:
    """Start the run that was asked for, or that a download needs."""
    request = visit.request
    visit.request = None
    is_running = visit.job is not None and visit.job.is_running and visit.job.order == order
    is_current = visit.result is not None and visit.result.order == order
    if visit.wanted not in (None, _AS_SHOWN) and not (request or is_current or is_running):
        request = "whole"
    if request is None or order is None:
        return
    if request == "stored" and visit.opened:
        visit.job = Job(order, visit.opened.options.estimates_only, visit.opened, visit.job)
    else:
        visit.job = Job(order, request == "estimates", None, visit.job)


def _follow(visit: Visit, job: Job, order: Order | None) -> None:
    """Wait for a run, and keep its results. One that is stopped or refused leaves the last."""
    place = st.empty()
    if job.is_running:
        with place.container():
            bar = st.progress(*job.progress)
            st.button("Stop the run", on_click=visit.stop)
        while job.is_running:
            wait([job.outcome], 0.2)
            bar.progress(*job.progress)
        place.empty()
    if job.stopped:
        if job.order == order:
            place.info("The run was stopped.")
        return
    try:
        result = job.outcome.result()
    except ValueError as error:
        if job.order == order:
            place.error(literal(error))
    except MemoryError:
        place.error("There is not enough memory. Use fewer replicates or fewer terms.")
    else:
        if result is not visit.result:
            visit.result = result
            scroll_to_results()


def _downloads(visit: Visit, result: Result, is_current: bool) -> None:
    left, right = st.columns(2, vertical_alignment="bottom")
    typed = Controls(visit).text(left, "download", "results", label="Name of the download") or ""
    stem = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", typed).removesuffix(".zip").strip(" .")
    label = "Download all results (zip)" if is_current else "Run, and download all results (zip)"
    right.button(label, key="download", type="primary", on_click=visit.want, args=(_ALL,))
    wanted = visit.wanted
    files = result.output.files
    with st.container():
        if not is_current:
            st.warning(
                "The choices have changed. The results below are those of the last run, of "
                f"{literal(result.study.name)}. Run again to see the new ones."
            )
            st.button("Download the last run (zip)", on_click=visit.want, args=(_AS_SHOWN,))
        if wanted == _AS_SHOWN or (wanted == _ALL and is_current):
            send(f"{stem or 'results'}.zip", zipped(files))
        elif wanted in files and is_current:
            send(wanted, files[wanted])
        elif wanted:
            st.error("Nothing was downloaded, since these choices gave no such results.")
    visit.wanted = None


def _results(visit: Visit, result: Result, order: Order | None) -> None:
    _downloads(visit, result, result.order == order)
    with st.container():
        if result.study.options.estimates_only:
            show([result.study.stage_summary()])
            waiting = [as_control(name, None) for name in result.postponed]
            what = "; ".join(["the effects and their intervals", *waiting])
            st.info(literal(f"Still to come with the bootstrap: {what}."))
            st.button("Run the bootstrap", type="primary", on_click=visit.ask, args=("whole",))
    show_study(result.study, result.output, visit.want)


def main() -> None:
    """Draw the page. Each part has a container, so that a message does not redraw the rest."""
    st.set_page_config("dea-models", layout="centered")
    st.html(f"<style>{STYLE}</style>")
    st.title("Efficiency analysis")
    st.caption("DEA scores, and what explains them. Your data stay on this computer.")
    visit = current_visit()
    choose_source(visit)
    with st.container():
        order = _form(visit)
    with st.container(horizontal=True):
        if visit.source:
            _buttons(visit, order)
    _start(visit, order)
    with st.container():
        if visit.job:
            _follow(visit, visit.job, order)
    with st.container():
        if visit.result or visit.opened:
            st.subheader("4. Results", "results")
        if visit.opened:
            show_opened(visit.opened, visit.result.output if visit.result else None)
    with st.container():
        if visit.result:
            _results(visit, visit.result, order)
    instruct_browser()


if __name__ == "__main__":
    main()
