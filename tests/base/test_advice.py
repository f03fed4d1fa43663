import pickle

import dea_models as dm
from dea_models.base._advice import Advice, respell
from dea_models.cli._main import main
from dea_models.study._choices import as_control, as_flag

MESSAGE = Advice("{} repeats. Name {unit}, or choose {rts:crs}.", "'unit={x}'", unit="id=1")


def test_options_are_spelt_for_each_reader_and_users_text_is_left_alone():
    assert MESSAGE == "'unit={x}' repeats. Name unit='id=1', or choose rts='crs'."
    flags = "'unit={x}' repeats. Name --id 'id=1', or choose --rts 'crs'."
    assert respell(ValueError(MESSAGE), as_flag) == flags
    assert respell(MESSAGE, as_control).endswith("""or choose "Returns to scale": 'crs'.""")
    assert respell(ValueError("No column 'groups=1'."), as_flag) == "No column 'groups=1'."


def test_saved_advice_is_plain_text():
    loaded = pickle.loads(pickle.dumps(MESSAGE))
    assert type(loaded) is str
    assert loaded == MESSAGE


def test_a_printed_summary_names_flags(tmp_path, capsys):
    dm.datasets.simulate_hospitals(30, 3, rng=0).to_csv(tmp_path / "data.csv", index=False)
    options = "--inputs labor --outputs inpatients --environment subsidy --nrep 20 --seed 1"
    options += " --id year"
    assert main(["run", str(tmp_path / "data.csv"), *options.split(), "--out", str(tmp_path)]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "--id 'hospital'" in printed
    assert "unit=" not in printed
