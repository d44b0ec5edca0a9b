import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from simulator.errors import InputError
from simulator.inputs.files import check_settings
from simulator.inputs.tables.catalogue import load_tables
from simulator.inputs.tables.settings import TableSettings
from simulator.mortality import annuity_factors
from simulator.mortality.laws import Law
from simulator.output.mortality_table import table

SHORT = {"q": [0.1, 0.2, 0.4, 1], "first_age": 60}
SULT = {"makeham": [0.00022, 2.7e-6, 1.124], "last_age": 130}


def tables(folder=Path(), **entries):
    return load_tables({name: check_settings(entry, TableSettings, name) for name, entry in entries.items()}, folder)


def test_the_standard_ultimate_life_table():
    """Dickson, Hardy and Waters, Actuarial Mathematics for Life Contingent Risks, appendix D, at 5 %."""
    factors = annuity_factors(tables(t=SULT).get("t").rates(20), 1 / 1.05)
    assert factors[[0, 45, 60]] == pytest.approx([19.9664, 13.5498, 8.5484], abs=5e-5)


@pytest.mark.parametrize("law", [Law(0.001, 3e-6, 1.12), Law(0.01, 0.02, 1), Law.gompertz(88, 10)])
def test_a_laws_integral_is_that_of_its_force(law):
    assert law.integral(40.5, 93.25) == pytest.approx(quad(law.force, 40.5, 93.25)[0], rel=1e-10)


def test_gompertz():
    entry = TableSettings(gompertz={"mode": 88, "dispersion": 10})
    assert entry.law().force([88, 98]) == pytest.approx([0.1, math.e / 10])
    q = load_tables({"t": entry}, Path()).get("t").rates(88)
    assert (q[0], len(q)) == (pytest.approx(1 - math.exp(1 - math.exp(0.1))), 33)


def test_a_changed_law_is_no_longer_offered_as_a_law():
    assert TableSettings(**SULT, scale=0.8).law() is None
    assert TableSettings(**SHORT).law() is None


def test_a_tail_continues_kannistos_law():
    force = 1 / (1 + np.exp(-0.11 * (np.arange(80, 120) - 99)))
    q = 1 - np.exp(-force)
    assert tables(t={"q": q[:21].tolist(), "first_age": 80}).get("t").rates(80)[:-1] == pytest.approx(q)
    assert tables(t={"q": q[:21].tolist(), "first_age": 80, "last_age": 105}).get("t").rates(104) == pytest.approx(
        [q[24], 1]
    )


def test_a_trend_follows_the_calendar_year(tmp_path):
    (tmp_path / "f.csv").write_text("Alter;qx;Trend in %\n60;0,5;1\n61;0,5;2\n")
    known = tables(tmp_path, t={**SHORT, "trend": {"file": "f.csv", "base_year": 2000}})
    assert known.files == ()
    trended = known.get("t")
    assert trended.rates(60, 1950) == pytest.approx(
        [0.1 * math.exp(-0.1), 0.2 * math.exp(-0.22), 0.4 * math.exp(-0.24), 1]
    )
    assert trended.rates(60).tolist() == SHORT["q"]
    assert "covers ages 60 to 61" in trended.notes[0]
    assert known.files == (tmp_path / "f.csv",)


def test_yearly_improvements_compound():
    trended = tables(t={**SHORT, "trend": {"rate": 0.02, "base_year": 2000, "improvement": True}}).get("t")
    assert trended.rates(61, 1949)[0] == pytest.approx(0.2 * 0.98**10)


def test_a_trend_of_the_wrong_sign_is_pointed_out():
    assert "check its sign" in tables(t={**SHORT, "trend": {"rate": -0.02, "base_year": 2000}}).get("t").notes[0]


def test_an_age_shift_by_year_of_birth(tmp_path):
    (tmp_path / "av.csv").write_text("Geburtsjahrgang,Männer,Frauen\n1950,1,\n1951,0,2\n1952,-1,1\n")
    shifted = tables(tmp_path, t={**SHORT, "age_shift": {"file": "av.csv", "sex": "male"}}).get("t")
    assert shifted.rates(61, 1952) == pytest.approx([0.1, 0.2, 0.4, 1])
    assert annuity_factors(shifted.rates(60, 1950), 1)[0] == pytest.approx(1 + 0.8 + 0.8 * 0.6)
    with pytest.raises(InputError, match="below the table's first age, 61"):
        shifted.rates(60, 1952)
    with pytest.raises(InputError, match="1950 to 1952, not 1953"):
        shifted.rates(62, 1953)


def test_a_fixed_age_shift_and_select_factors():
    known = tables(t=SHORT, older={"table": "t", "age_shift": 1}, new={"table": "t", "select": [0.5, 0.75]})
    assert known.get("older").rates(60).tolist() == [0.4 / 2, 0.4, 1]
    assert known.get("new").rates(60) == pytest.approx([0.05, 0.15, 0.4, 1])
    assert known.get("new").rates(62) == pytest.approx([0.2, 1])


def test_a_mix_of_survivors_has_the_mixed_annuity():
    known = tables(
        a=SHORT,
        b={"q": [0.05, 0.1, 0.1, 0.5, 1], "first_age": 60},
        both={"mix": {"a": 0.3, "b": 0.7}, "at_age": 61},
        flat={"mix": {"a": 0.3, "b": 0.7}},
    )
    a, b, both = (annuity_factors(known.get(name).rates(61), 0.97)[0] for name in ("a", "b", "both"))
    assert both == pytest.approx(0.3 * a + 0.7 * b)
    q = known.get("both").rates(60)
    assert q[0] == pytest.approx(1 - 1 / (0.3 / 0.9 + 0.7 / 0.95))
    assert known.get("both").rates(62) == pytest.approx(q[2:])
    assert known.get("flat").rates(62)[0] == pytest.approx(0.3 * 0.4 + 0.7 * 0.1)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    scale=st.floats(0.01, 100),
    rate=st.floats(-0.2, 0.2),
    shift=st.integers(-20, 20),
    age=st.integers(20, 100),
    born=st.integers(1800, 2300),
)
def test_rates_end_with_the_only_one(scale, rate, shift, age, born):
    changed = {**SULT, "scale": scale, "trend": {"rate": rate, "base_year": 2000}, "age_shift": shift}
    known = tables(a=changed, both={"mix": {"a": 0.5, "de-male": 0.5}, "at_age": 65})
    for name in ("a", "both"):
        found = pickle.loads(pickle.dumps(known.get(name)))
        q = found.rates(age, born)
        assert len(q) == found.last_age - age + 1
        assert q[-1] == 1
        assert ((q[:-1] >= 0) & (q[:-1] < 1)).all()


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"t": {"table": "de-mael"}}, "tables.t: there is no table 'de-mael'. Did you mean 'de-male'"),
        ({"t": {"table": "DAV2004"}, "DAV2004R": SHORT}, "Did you mean 'DAV2004R'"),
        ({"t": {"mix": {"u": 1}}, "u": {"table": "t"}}, "circle: t → u → t"),
        ({"t": {"mix": {"de-male": 0.5, "de-female": 0.6}}}, "add up to 1"),
        ({"t": {"mix": {"u": 0.5, "de-male": 0.5}, "at_age": 70}, "u": SHORT}, "share only the ages 60 to 63"),
        ({"t": {**SHORT, **SULT}}, "not q and makeham"),
        ({"t": {}}, "exactly one of"),
        ({"t": {"q": [0.1, 1]}}, "needs first_age"),
        ({"t": {"q": [0.1], "first_age": 60}}, "too few to fit a tail"),
        ({"t": {**SHORT, "sex": "male"}}, "sex goes with file"),
        ({"t": {**SHORT, "last_age": 50}}, "below the first"),
        ({"t": {"makeham": [0, -1, 1.1]}}, "b ≥ 0"),
        ({"t": {**SHORT, "trend": {"rate": 0.01}}}, "needs `base_year`"),
        ({"t": {"file": "absent.csv"}}, "no such file"),
        ({"t": {**SHORT, "trend": {"file": "f.csv", "column": 2, "base_year": 2000}}}, "holds q, not a trend"),
        ({"t": {**SHORT, "trend": {"file": "f.csv", "base_year": 2000}}}, "line 2: a trend of 1.5"),
        ({"t": {**SHORT, "age_shift": {"file": "av.csv"}}}, "line 3: 0.5 is no age shift"),
    ],
)
def test_bad_settings(entries, cause, tmp_path):
    (tmp_path / "f.csv").write_text("age,qx,trend\n60,0.1,1.5\n61,0.2,1.5\n")
    (tmp_path / "av.csv").write_text("born,shift\n1950,1\n1951,0.5\n")
    with pytest.raises(InputError, match=cause):
        tables(tmp_path, **entries).get("t")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"interest": 3}, "0.03"),
        ({"interest": math.nan}, "interest"),
        ({"birth_year": 55}, "1955"),
        ({"sex": "m"}, "sex"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        table("de-male", **options)


def test_a_scenarios_table(tmp_path):
    path = tmp_path / "pool.toml"
    path.write_text('[tables]\ntiny = { q = [0.1, 0.2, 1.0], first_age = 65 }\nsame = "tiny"\n')
    assert table("same", scenario=path, last_age=66).q.tolist() == [0.1, 1]
