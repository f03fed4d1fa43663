"""The page, in Chromium, against a server that the test starts on loopback."""

import os
import shutil
import socket
import subprocess
import sys
import time
import zipfile
from urllib.parse import urlsplit

import pytest

import dea_models as dm
from dea_models.study._cli import main
from tests.support import PACKAGE

pytest.importorskip("streamlit")
playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on the PATH")
expect = playwright.expect
expect.set_options(timeout=60_000)


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "dea_models", "app", "--port", str(port), "--no-browser"]
    env = os.environ | {"PYTHONPATH": str(PACKAGE.parent)}
    with subprocess.Popen(command, cwd=tmp_path_factory.mktemp("app"), env=env) as server:
        try:
            deadline = time.monotonic() + 90
            while not is_open(port):
                assert server.poll() is None and time.monotonic() < deadline
                time.sleep(0.2)
            yield port
        finally:
            server.terminate()
    assert not is_open(port)


@pytest.fixture
def page(port):
    hosts = set()
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": 1200, "height": 2200})
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        page.goto(f"http://127.0.0.1:{port}")
        yield page
        browser.close()
    assert hosts <= {"127.0.0.1", None}


def choose(page, label, *names):
    """Pick options. Under load a pick is sometimes lost, so check each and pick it again."""
    box, app = page.get_by_role("combobox", name=label), page.get_by_test_id("stApp")
    for name in names:
        chosen = page.get_by_role("button", name=f"Remove {name}", exact=True)
        for _ in range(3):
            box.click()
            page.get_by_role("option", name=name, exact=True).click()
            page.keyboard.press("Escape")
            page.wait_for_timeout(700)
            expect(app).to_have_attribute("data-test-script-state", "notRunning")
            if chosen.count():
                break
        expect(chosen).to_be_visible()


def test_from_upload_to_the_command_lines_results(page, tmp_path):
    names = {"year": "année", "labor": "personnel", "capital": "lits", "inpatients": "actes"}
    data = dm.datasets.simulate_hospitals(40, 2, rng=0).round(2).rename(columns=names)
    file = tmp_path / "hôpitaux.csv"
    file.write_bytes(
        f"Hôpitaux simulés\r\n\r\n{data.to_csv(index=False, sep=';', decimal=',')}".encode("cp1252")
    )
    page.locator("input[type=file]").set_input_files(file)
    expect(page.get_by_text("80 rows and 10 columns")).to_be_visible()
    choose(page, "Inputs", "personnel", "lits")
    choose(page, "Outputs", "actes")
    choose(page, "Explanatory columns", "subsidy")
    choose(page, "One frontier for each", "année")
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.get_by_text("A positive coefficient means less efficient")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download all results").click()
    options = "--inputs personnel,lits --outputs actes --environment subsidy"
    options += " --by année --algorithm 2 --seed 1"
    assert main(["run", str(file), *options.split(), "--out", str(tmp_path / "out")]) == 0
    with zipfile.ZipFile(download.value.path()) as archive:
        downloaded = {name: archive.read(name) for name in archive.namelist()}
    assert downloaded == {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    page.get_by_role("tab", name="Python").click()
    expect(page.get_by_test_id("stCode")).to_contain_text("dm.read_table('hôpitaux.csv')")


def test_the_example_runs_and_a_formula_cannot_run_python(page, tmp_path):
    page.get_by_text("use an example").click()
    page.get_by_role("button", name="Run", exact=True).click()
    page.get_by_role("tab", name="Bootstrap").click()
    expect(page.get_by_role("tabpanel", name="Bootstrap").get_by_role("img")).to_be_visible()
    page.get_by_text("Regression and bootstrap").click()
    page.get_by_label("More terms").fill(f"open('{tmp_path / 'made'}', 'w')")
    page.keyboard.press("Enter")
    expect(page.get_by_text("The choices have changed")).to_be_visible()
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.get_by_text("may use only columns")).to_be_visible()
    assert not (tmp_path / "made").exists()


def test_a_fault_in_the_file_is_shown_as_text(page, tmp_path):
    (tmp_path / "bad.csv").write_text("x,y\n1,2\n**3**,4\n5,6\n")
    page.locator("input[type=file]").set_input_files(tmp_path / "bad.csv")
    expect(page.get_by_text("has '**3**' in row 3")).to_be_visible()


@pytest.mark.skipif(sys.platform != "linux", reason="reads the kernel's table of sockets")
def test_the_server_listens_on_loopback_only(port):
    with open("/proc/net/tcp") as table:
        listening = [row.split()[1] for row in table if row.split()[3] == "0A"]
    assert [address for address in listening if address.endswith(f":{port:04X}")] == [
        f"0100007F:{port:04X}"
    ]
