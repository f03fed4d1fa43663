"""The names of a study's files, and which options bring each."""

from ._choices import EXTRAS
from ._folder import RECORD
from ._options import Options

DATA = "data.json"
# The tables that a rerun must reproduce, under the first format that had them.
ESTIMATES = dict.fromkeys(["scores.csv", "params.csv", "draws.csv"], 1)
_ADDED = "effects coefficients comparison luenberger productivity cumulative windows"
ESTIMATES |= {f"{name}.csv": 4 for name in _ADDED.split()}
ESTIMATES |= dict.fromkeys(["peers.csv", "targets.csv", "malmquist.csv", "separability.csv"], 3)

# The tables and the figures that each option adds.
_BY_OPTION = {
    "environment": ("params draws analysis effects coefficients comparison", "fit histograms"),
    "malmquist": ("malmquist productivity cumulative", "productivity"),
    "luenberger": ("luenberger productivity cumulative", "productivity"),
    "window": ("windows", "windows"),
    "separability": ("separability", ""),
    "scale": ("", "scale"),
    "prices": ("", "cost"),
    "output_prices": ("", "revenue"),
    "gap": ("", "gaps"),
    "cross_efficiency": ("", "cross-efficiency"),
    "score_intervals": ("", "intervals"),
    "outliers": ("", "outliers"),
    "stochastic_frontier": ("", "stochastic"),
}
_OF_SCORES = ("scores peers targets", "efficiency frontier targets")
_ALWAYS = ["results.xlsx", "report.docx", "table.tex", "report.html"]


def effects_figure(response: str) -> str:
    """Name the figure of the effects on a response."""
    return "effects" if response == "efficiency" else f"effects-{response.split()[0].lower()}"


def figure_file(name: str, form: str) -> str:
    """Name a figure's file."""
    return f"{name}.{form}" if name == "histograms" else f"figure-{name}.{form}"


def _files(chosen: list[str], has_scores: bool) -> list[str]:
    parts = [_BY_OPTION[option] for option in chosen]
    if has_scores:
        parts.insert(0, _OF_SCORES)
    tables = [name for names, _ in parts for name in names.split()]
    figures = [name for _, names in parts for name in names.split()]
    if "environment" in chosen:
        explained = [EXTRAS[option].explained for option in chosen if option in EXTRAS]
        figures += map(effects_figure, ["efficiency", *filter(None, explained)])
    drawn = [figure_file(name, form) for name in figures for form in ("pdf", "png")]
    return list(dict.fromkeys([*(f"{name}.csv" for name in tables), *drawn, *_ALWAYS]))


def possible_files(options: Options) -> list[str]:
    """List the results that a study with these options can have."""
    chosen = [option for option in _BY_OPTION if getattr(options, option)]
    return _files(chosen, has_scores=not options.score)


# Every file, under the first format that had it.
NAMES = dict.fromkeys(_files(list(_BY_OPTION), has_scores=True), 4) | ESTIMATES
NAMES |= dict.fromkeys(["analysis.csv", "histograms.pdf", "table.tex", "report.html"], 1)
NAMES |= {DATA: 7, RECORD: 1}


def is_optional(name: str) -> bool:
    """Tell whether a study goes on without a file, if the user has one of that name."""
    return NAMES[name] == 4
