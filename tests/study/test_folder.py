"""A folder always holds one whole study, and the user's files are never lost."""

import json
import os
import shutil
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import dea_models as dm
from dea_models.study import _folder
from tests.support import PACKAGE

RUN = "run data.csv --inputs labor --outputs inpatients --by year --id hospital"
FORMAT4 = Path(__file__).parents[1] / "saved" / "format4" / "study"
posix = pytest.mark.skipif(os.name != "posix", reason="it sends signals")

# Sends itself a real signal just before its nth change to the folder.
STOPS = """
import os, signal, sys
def stop_at(nth, number, only=""):
    changes = []
    def watch(event, args):
        if event in ("os.rename", "os.remove") and only in str(args):
            changes.append(event)
            if len(changes) == nth:
                os.kill(os.getpid(), number)
    sys.addaudithook(watch)
"""
REPLACES = """
import json
from pathlib import Path
from dea_models.study import _folder
new = {name: b"new" for name in ("a.csv", "b.html", "d.pdf")}
listed = {name: _folder.digest(content) for name, content in new.items()}
new["study.json"] = json.dumps(listed).encode()
for nth in range(1, 13):
    if not os.fork():
        stop_at(nth, int(sys.argv[1]))
        try:
            with _folder.claimed(Path(str(nth))):
                _folder.replace_study(Path(str(nth)), new, lambda p: json.loads(p.read_text()))
        finally:
            os._exit(0)
    os.wait()
"""


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(PACKAGE.parent))
    dm.datasets.simulate_hospitals(12, 2, rng=0).round(2).to_csv("data.csv", index=False)


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def listed(record):
    return json.loads(record.read_text())


def test_results_are_written_in_an_ordinary_folder(tmp_path):
    (tmp_path / "usual").mkdir()
    with _folder._staging_folder(tmp_path) as aside:
        modes = [stat.S_IMODE(path.stat().st_mode) for path in (aside, tmp_path / "usual")]
    assert modes[0] == modes[1]
    assert not aside.exists()


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_one_whole_study_survives_a_signal_at_any_step(name):
    old = dict.fromkeys(["a.csv", "b.html", "c.png"], b"old")
    record = json.dumps({name: _folder.digest(content) for name, content in old.items()})
    for nth in range(1, 13):
        Path(str(nth)).mkdir()
        for file, content in (old | {"study.json": record.encode(), "mine.txt": b"mine"}).items():
            Path(str(nth), file).write_bytes(content)
    number = str(int(getattr(signal, name)))
    subprocess.run([sys.executable, "-c", STOPS + REPLACES, number], check=True)

    survivors = []
    for folder in (Path(str(nth)) for nth in range(1, 13)):
        whole = _folder.whole_study(folder)
        (kind,) = {(whole / file).read_bytes() for file in listed(whole / "study.json")}
        assert not {b"old", b"new"} <= set(contents(folder).values())
        assert whole == folder or name == "SIGKILL"
        with _folder.claimed(folder):
            _folder.move_in(folder, listed)
        expected = {*listed(folder / "study.json"), "study.json", "mine.txt"}
        assert {path.name for path in folder.iterdir()} == expected
        assert (folder / "a.csv").read_bytes() == kind
        survivors.append(kind)
    assert survivors == [b"old"] + [b"new"] * 11


@posix
@pytest.mark.slow
def test_a_killed_command_leaves_a_study_that_reruns_and_a_retry_tidies_up(cli):
    cli(f"{RUN} --scale --out out")
    code = STOPS + "stop_at(3, signal.SIGKILL, '.csv')\nfrom dea_models.cli._main import main\n"
    code += f"main({f'{RUN} --rts crs --out out --force'.split()})"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert done.returncode == -signal.SIGKILL
    printed = cli("rerun out").out
    assert "CRS" in printed
    assert "The numbers are those in" in printed
    cli(f"{RUN} --seed 1 --out out --force")
    cli(f"{RUN} --seed 1 --out fresh")
    assert sorted(os.listdir("out")) == sorted(os.listdir("fresh"))
    assert contents()["report.html"] == contents("fresh")["report.html"]


def test_a_second_run_into_one_folder_is_refused(cli):
    with _folder.claimed(Path("out")):
        assert "Another run is writing" in cli(f"{RUN} --out out", fails=True).err
    assert not Path("out").exists()


def test_force_replaces_only_what_the_study_wrote(cli):
    cli(f"{RUN} --out out")
    record = listed(Path("out/study.json"))
    assert {*record["files"], "study.json"} == set(contents())
    own = dict.fromkeys(["source.xlsx", "figure-cost.png", "windows.csv"], b"mine")
    for name, content in (own | {"report.docx": b"edited"}).items():
        Path("out", name).write_bytes(content)
    printed = cli(f"{RUN} --window 2 --out out --force")
    assert "has its own windows.csv, so the study wrote none" in printed.err
    assert "as report-edited.docx" in printed.out
    assert (own | {"report-edited.docx": b"edited"}).items() <= contents().items()
    assert "windows.csv" not in listed(Path("out/study.json"))["files"]


def test_nor_does_it_touch_the_users_files_beside_an_earlier_releases_study(cli):
    shutil.copytree(FORMAT4, "out")
    own = dict.fromkeys(["source.xlsx", "figure-gaps.png", "separability.csv"], b"mine")
    for name, content in own.items():
        Path("out", name).write_bytes(content)
    cli(f"{RUN} --out out --force")
    assert set(contents()) == {*listed(Path("out/study.json"))["files"], "study.json", *own}


@pytest.mark.parametrize("name", ["scores.csv", "study.json"])
def test_a_file_of_the_users_that_the_study_needs_stops_it_at_once(cli, name):
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    printed = cli(f"{RUN} --out out --force", fails=True)
    assert name in printed.err
    assert not printed.out
    assert contents() == {name: b"mine"}


def test_a_study_whose_numbers_have_changed_is_not_replaced_in_passing(cli):
    shutil.copytree(FORMAT4, "out")
    before = contents()
    assert "is not replaced" in cli("analyse out --alpha 0.1 --force", fails=True).err
    assert contents() == before


def test_a_record_cannot_name_a_file_outside_the_study(cli):
    cli(f"{RUN} --out out")
    record = listed(Path("out/study.json"))
    record["files"]["../data.csv"] = None
    Path("out/study.json").write_text(json.dumps(record))
    assert "damaged" in cli(f"{RUN} --out out --force", fails=True).err
    assert Path("data.csv").exists()


def test_the_folder_holds_the_table_and_no_other_sheet(cli):
    import pandas as pd

    with pd.ExcelWriter("book.xlsx", engine="xlsxwriter") as book:
        pd.read_csv("data.csv").to_excel(book, sheet_name="data", index=False)
        pd.DataFrame({"patient": ["SECRET"]}).to_excel(book, sheet_name="SECRET sheet")
        book.sheets["SECRET sheet"].hide()
    cli(f"{RUN.replace('data.csv', 'book.xlsx')} --out out")
    original = Path("book.xlsx").read_bytes()
    assert original not in contents().values()
    assert b"SECRET" not in contents()["data.json"]
    assert listed(Path("out/study.json"))["data"]["sha256"] == _folder.digest(original)
    Path("book.xlsx").unlink()
    assert "The numbers are those in" in cli("rerun out").out
