import math

import pytest

from simulator.inputs.tables.catalogue import load_tables
from simulator.inputs.tables.settings import TableSettings
from simulator.mortality import annuity_factors
from simulator.output.mortality_table import table
from tests.conftest import SHARED, needs_shared

PUBLISHED = SHARED / "tables"


@pytest.mark.parametrize(("name", "expectancy"), [("de-male", 78.47), ("de-female", 83.19)])
def test_life_expectancy_at_birth_is_destatis(name, expectancy):
    assert table(name).annuity[0] - 0.5 == pytest.approx(expectancy, abs=0.05)


@needs_shared
@pytest.mark.parametrize("sex", ["male", "female"])
@pytest.mark.parametrize("interest", [0, 0.03])
def test_the_annuity_at_65_is_within_half_a_per_cent(sex, interest):
    published = table(PUBLISHED / "destatis-2022-24.csv", sex=sex, interest=interest)
    assert table(f"de-{sex}", interest=interest).annuity[65] == pytest.approx(published.annuity[65], rel=0.005)


@pytest.mark.parametrize("born", [None, 1960])
def test_unisex_is_half_of_each_at_65(born):
    men, women, both = (table(f"de-{s}", birth_year=born).annuity[65] for s in ("male", "female", "unisex"))
    assert both == pytest.approx((men + women) / 2)


def test_a_generation_follows_the_trend():
    period, born_1958 = table("de-male").q, table("de-male", birth_year=1958).q
    assert born_1958[65] == period[65]
    assert born_1958[40] > period[40]
    assert 0.01 < math.log(period[75] / born_1958[75]) / 10 < 0.03


@needs_shared
def test_dav_2004_r_unisex_born_1955():
    """Goecke quotes a first pension of 34.67 per 1,000; this way of mixing the sexes gives 34.65."""
    entries = {"unisex": TableSettings(mix={"men": 0.5, "women": 0.5}, at_age=65)}
    for name, column in (("men", 12), ("women", 13)):
        trend = {"file": "dav2004r-trend.csv", "column": column - 2, "base_year": 1999}
        entries[name] = TableSettings(file="dav2004r.csv", column=column, last_age=115, trend=trend)
    q = load_tables(entries, PUBLISHED).get("unisex").rates(65, 1955)
    assert 1000 / annuity_factors(q, 1)[0] == pytest.approx(34.65267866, rel=1e-8)
