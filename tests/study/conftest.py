import re
import shlex

import pytest

from dea_models.cli._main import main


@pytest.fixture
def cli(capsys):
    def run(line, fails=False):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        assert (status != 0) == fails, printed.err
        return printed

    return run


@pytest.fixture(autouse=True)
def coarse_figures(request, monkeypatch):
    """Save the time of drawing for print, except where a test compares or measures the figures."""
    if not re.search("test_page|hand_in", request.node.nodeid):
        monkeypatch.setattr("dea_models.reports._figures._DPI", 30)
