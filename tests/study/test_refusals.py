"""What the command line refuses at once, and near misses that it takes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dea_models as dm

RUN = "run data.csv --inputs fuel,staff --outputs power --id plant"


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = dm.datasets.simulate_plants(24, 3, rng=0)
    data["region"] = np.where(data["plant"] % 2, "north", "south")
    data.to_csv("data.csv", index=False)
    return data


@pytest.mark.parametrize(
    "options, message",
    [
        ("--environment 'C(plant) * C(year)'", "72 coefficients, and the table has only 72 rows"),
        ("--environment scrubber --nrep 100000000", "--nrep is 100,000,000, and the limit"),
        ("--environment scrubber --nrep-bias 1000000", "--nrep-bias is 1,000,000"),
        ("--environment scrubber --half-samples 2", "--half-samples must be"),
        ("--bad so2 --rts fdh", "No measure takes --bad with --rts 'fdh'"),
        ("--bad so2 --rts fdh --measure sbm", "list the bad outputs among the inputs"),
        ("--inputs plant", "'plant' names the units, so it cannot be an input"),
    ],
)
def test_the_cause_is_named_before_any_work(cli, options, message):
    printed = cli(f"{RUN} {options}", fails=True)
    assert message in printed.err
    assert not printed.out


def test_too_many_levels_are_counted_and_not_made(cli, data):
    many = data.sample(9000, replace=True, random_state=0).assign(town=np.arange(9000) // 3)
    many.drop(columns="plant").to_csv("data.csv", index=False)
    line = "run data.csv --inputs fuel --outputs power --independent --environment 'C(town)'"
    assert "the limit is 2,000. C(town) alone makes 2,999 dummies" in cli(line, fails=True).err


def test_a_name_may_hold_a_comma(cli, data):
    data.rename(columns={"fuel": "fuel, in tons"}).to_csv("comma.csv", index=False)
    found = cli("run comma.csv --inputs 'fuel, in tons,staff' --outputs power --id plant").out
    assert found.split("Inputs")[0] == cli(RUN).out.split("Inputs")[0]


def test_options_that_the_score_regression_does_not_use_are_pointed_out(cli):
    line = f"{RUN} --environment scrubber --seed 1 --half-samples 16"
    printed = cli(f"{line} --measure sbm --nrep 50 --algorithm 1")
    assert "--algorithm, --nrep had no effect" in printed.err
    assert printed.out.split("Half-samples:")[1].split()[0] == "16"
    assert "--nrep changed only the truncated regression" in cli(f"{line} --nrep 50").err


def test_an_index_takes_a_frontier_for_each_group(cli, data):
    cli(f"{RUN} --by region,year --time year --malmquist --out out")
    expected = dm.Malmquist.from_formula(
        "power ~ fuel + staff", data, unit="plant", time="year", groups="region"
    ).fit()
    found = dm.read_table("out/malmquist.csv")["index"]
    assert_allclose(np.sort(found), np.sort(expected.index))
    rows = expected.to_frame()
    yearly = np.exp(np.log(rows["index"]).groupby(rows["time"]).mean())
    assert_allclose(dm.read_table("out/productivity.csv")["index"][:-1], yearly)
