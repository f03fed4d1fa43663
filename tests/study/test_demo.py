from dea_models.study._demo import run_demo


def test_demo_prints_both_studies(capsys):
    run_demo()
    printed = capsys.readouterr().out
    assert "Simulated hospitals" in printed and "Grunfeld" in printed
    assert printed.count("A positive coefficient means less efficient") == 2
