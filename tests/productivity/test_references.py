"""Global and sequential frontiers, and the directional and slacks-based indexes, against HiGHS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dea_models as dm
from tests.measures import oracle, programmes

FORMULA, KEYS = "power ~ fuel + staff", {"unit": "plant", "time": "year"}
DATA = dm.datasets.simulate_plants(11, 3, rng=0).drop(index=4)


def distance(measure, orientation, rts, reference_set, row):
    bad = [] if measure == "radial" else ["so2"]
    sets = [reference_set[names].to_numpy() for names in (["fuel", "staff"], ["power"], bad)]
    x, y, b = unit = [
        DATA.loc[row, names].to_numpy(float) for names in (["fuel", "staff"], ["power"], bad)
    ]
    if measure == "radial":
        return oracle.score(*sets[:2], x, y, "output", rts)
    if measure == "sbm":
        beyond = programmes.sbm(sets, unit, orientation, rts, beyond=True)
        return 1 / (programmes.sbm(sets, unit, orientation, rts) if beyond < 1 + 1e-9 else beyond)
    if orientation == "input":
        return 1 / (1 - programmes.directional(sets, unit, [x, 0 * y, 0 * b], rts))
    return 1 + programmes.directional(sets, unit, [0 * x, y, b], rts)


@pytest.mark.filterwarnings("ignore::dea_models.InfeasibleWarning")
@pytest.mark.parametrize("reference", ["adjacent", "global", "sequential"])
@pytest.mark.parametrize(
    "measure, orientation",
    [
        ("radial", None),
        ("directional", None),
        ("directional", "input"),
        ("sbm", None),
        ("sbm", "output"),
    ],
)
def test_every_index_agrees_with_highs(measure, orientation, reference):
    bad = None if measure == "radial" else "so2"
    model = dm.Malmquist.from_formula(
        FORMULA,
        DATA,
        measure=measure,
        reference=reference,
        bad=bad,
        orientation=orientation,
        **KEYS,
    )
    table = model.fit().to_frame()
    for new in table.index[::3]:
        year, old = DATA["year"][new], new - 1
        sets = [
            DATA[DATA["year"] <= t if reference == "sequential" else DATA["year"] == t]
            for t in (year - 1, year)
        ]
        for rts, prefix in (("crs", ""), ("vrs", "pure_")):

            def d(reference_set, row, rts=rts):
                return distance(measure, orientation, rts, reference_set, row)

            catching_up = d(sets[0], old) / d(sets[1], new)
            ratios = [
                d(s, old) / d(s, new) for s in ([DATA] * 2 if reference == "global" else sets)
            ]
            found = table.loc[new, [f"{prefix}efficiency_change", f"{prefix}technical_change"]]
            assert_allclose(
                found.astype(float),
                [catching_up, np.sqrt(np.prod(ratios)) / catching_up],
                rtol=1e-7,
            )
    if reference == "global":
        assert table["index"].notna().all()
    if reference == "sequential" and measure == "radial":
        assert (table["technical_change"] >= 1).all()


def test_what_has_no_method_is_refused():
    with pytest.raises(ValueError, match="radial index has no bad outputs"):
        dm.Malmquist.from_formula(FORMULA, DATA, bad="so2", **KEYS)
    results = dm.Malmquist.from_formula(FORMULA, DATA, reference="global", **KEYS).fit()
    assert "global" in results.summary().as_text()
    with pytest.raises(ValueError, match="smoothed bootstrap is for"):
        results.bootstrap(method="smoothed")
