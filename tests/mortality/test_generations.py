"""A generation's path through tables by year and through improvement scales. The rates follow a closed form."""

import importlib.util
import math
import pickle
import re

import pytest

from simulator.errors import InputError
from simulator.inputs.files import check_settings
from simulator.inputs.tables.catalogue import load_tables
from simulator.inputs.tables.published import soa_file
from simulator.inputs.tables.settings import TableSettings
from simulator.output.mortality_table import table
from tests.files.workbooks import xlsx
from tests.mortality.layouts import AGES, SEXES, alive, lines, m, q

YEARS = range(2020, 2032)
OLD = range(60, 101)
ACROSS = lines("age," + ",".join(map(str, YEARS)), (f"{x}," + ",".join(str(q(x, year=y)) for y in YEARS) for x in OLD))
BY_YEAR = {
    "years across": (ACROSS, {}),
    "ages across": (
        lines(
            ["Death probabilities: males", "Year," + ",".join(map(str, OLD))],
            (f"{y}," + ",".join(str(q(x, year=y)) for x in OLD) for y in YEARS),
        ),
        {},
    ),
    "a long list": (
        lines("Year Sex Age mx qx", (f"{y} {s} {x} {m(x)} {q(x, s, y)}" for y in YEARS for s in SEXES for x in OLD)),
        {"sex": "male"},
    ),
    "blocks": (lines(*([f"Table of {y}", "x;qx", *(f"{x};{q(x, year=y)}" for x in OLD), ""] for y in YEARS)), {}),
    "beside years of birth": (
        lines("born,time,age,q", (f"{y - x},{y},{x},{q(x, year=y)}" for y in YEARS for x in OLD)),
        {"columns": {"year": "time", "q": "q"}},
    ),
}


@pytest.fixture
def build(tmp_path):
    def built(**keys):
        return load_tables({}, tmp_path).build(check_settings(keys, TableSettings, "t"))

    return built


@pytest.mark.parametrize("name", BY_YEAR)
def test_a_generation_follows_the_diagonal_and_then_the_last_year(name, save):
    text, options = BY_YEAR[name]
    rows = table(save(text), by="calendar-year", birth_year=1955, **options)
    assert rows.age[0] == 65
    assert rows.q[:30].tolist() == [q(x, year=min(1955 + x, 2031)) for x in range(65, 95)]
    assert "after 2031 the rates improve no further" in " ".join(rows.attrs["notes"])


def test_sheets_of_three_years_stand_for_their_middle(tmp_path):
    sheets = {f"{y - 1}-{y + 1}": [["age", "qx"], *([x, q(x, year=y)] for x in OLD)] for y in (2020, 2021, 2022)}
    rows = table(xlsx(tmp_path / "t.xlsx", **sheets), by="calendar-year", birth_year=1956, from_age=65)
    assert rows.q[:2].tolist() == [q(65, year=2021), q(66, year=2022)]


def test_a_year_with_no_table_lies_between_its_neighbours(save):
    rows = table(save("age,2020,2024\n60,0.2,0.1\n61,0.4,0.2\n62,1,1\n"), by="calendar-year", birth_year=1961)
    assert rows.q.tolist() == pytest.approx([0.175, 0.3, 1])
    assert "3 years from 2021 on have no table" in " ".join(rows.attrs["notes"])


def test_a_trend_continues_a_table_after_its_last_year(save, build):
    save(ACROSS)
    found = pickle.loads(pickle.dumps(build(file="table.csv", by="calendar-year", trend={"rate": 0.02})))
    rates = found.rates(65, 1960)
    assert (rates[0], rates[15]) == pytest.approx((q(65, year=2025), q(80, year=2031) * math.exp(-0.02 * 9)))


def test_each_generation_has_its_own_column_and_its_own_first_age(save, build):
    cell = lambda x, born: 0 if born + x < 2000 else alive(x, year=born) / alive(2000 - born, year=born) * 1e5  # noqa: E731
    save(lines("Age,1950,1951,1952", (f"{x},{cell(x, 1950)},{cell(x, 1951)},." for x in AGES)))
    found = build(file="table.csv", by="birth-year")
    assert (found.youngest(1950), found.youngest(1951)) == (50, 49)
    assert found.rates(65, 1951)[0] == pytest.approx(q(65, year=1951))
    with pytest.raises(InputError, match="born in 1953; the nearest is for 1951"):
        found.rates(65, 1953)


def test_a_faulty_generation_stops_only_its_own_members(save, build):
    save("age,q 1950,q 1951\n60,0.1,0.1\n61,0.2,0.2x\n62,1,1\n")
    found = build(file="table.csv", by="birth-year")
    assert found.rates(60, 1950).tolist() == [0.1, 0.2, 1]
    with pytest.raises(InputError, match=r"born in 1951: table.csv line 3: '0.2x'"):
        found.rates(60, 1951)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (ACROSS, {"birth_year": 1960}, '`by = "calendar-year"` or `by = "birth-year"`'),
        (ACROSS, {"by": "calendar-year"}, "Give `birth_year`"),
        (ACROSS, {"by": "calendar-year", "birth_year": 1950, "from_age": 65}, "below the table's first age, 70"),
        (ACROSS, {"by": "calendar-year", "birth_year": 1850}, "begins after the last"),
        (BY_YEAR["a long list"][0], {"by": "calendar-year"}, r'(?s)2 tables for 2020.*`sex = "male"`'),
        ("age,q\n60,0.1\n61,1\n", {"by": "birth-year"}, "names no year"),
        (lines("age,2020,2021", (f"{x},{q(x)},{1000 * q(x):.3f}" for x in OLD)), {"by": "birth-year"}, "their unit"),
    ],
    ids=range(7),
)
def test_refusals(text, options, cause, save):
    with pytest.raises(InputError, match=cause):
        table(save(text), **options)


def test_one_year_of_many_says_that_it_serves_all_generations(save):
    assert "serves all generations" in " ".join(table(save(ACROSS), period=2025, birth_year=1960).attrs["notes"])


SCALE = "Scale,,,\n,2020,2021,2022+\n≤ 60,0.01,0.02,0.03\n61,0.04,0.05,0.06\n62+,0.07,0.08,0.09\n"


@pytest.mark.parametrize(
    ("born", "factors"),
    [
        (1962, [0.98, 0.98 * 0.97, 0.95 * 0.94**2, 0.92 * 0.91**3]),
        (1959, [1 / 0.99**2, 1 / 0.99, 1, 0.92]),
    ],
)
def test_a_scale_takes_each_age_from_the_base_year_to_its_own_year(born, factors, save, build):
    save(SCALE)
    trend = {"file": "table.csv", "by": "calendar-year", "base_year": 2020}
    rates = build(q=[0.1] * 4 + [1], first_age=59, trend=trend).rates(59, born)
    assert rates.tolist() == pytest.approx([0.1 * factor for factor in factors] + [1])


def test_a_scale_with_a_missing_year_is_refused(save, build):
    save(SCALE.replace("2022+", "2025"))
    with pytest.raises(InputError, match="2025 follows 2021"):
        build(table="de-male", trend={"file": "table.csv", "by": "calendar-year"})


@pytest.mark.skipif(importlib.util.find_spec("pymort") is None, reason="needs the extra soa")
@pytest.mark.parametrize("scale", [3610, 2798], ids=["MP-2020", "CPM-B"])
def test_the_published_scales_compound_year_by_year(scale, build):
    block = re.search(r'(?s)<Axis t="85">.*?</Axis>', soa_file(scale).read_text("utf-8"))[0]
    rates = {int(year): float(rate) for year, rate in re.findall(r'<Y t="(\d+)">([^<]+)', block)}
    factor = math.prod(1 - rates[min(year, max(rates))] for year in range(2015, 2046))
    found = build(q=[0.1, 1], first_age=85, trend={"soa": scale, "base_year": 2014})
    assert found.rates(85, 1960)[0] == pytest.approx(0.1 * factor, rel=1e-12)


@pytest.mark.parametrize("name", ["de-male", "de-unisex"])
def test_a_trend_replaces_that_of_a_shipped_table(name, build):
    base = build(table=name).rates(65)
    assert build(table=name, trend={"rate": 0}).rates(65, 1990) == pytest.approx(base)
    assert build(table=name, scale=0.8, trend={"rate": 0.01}).rates(65, 1968)[0] == pytest.approx(
        0.8 * base[0] * math.exp(-0.01 * 10)
    )
    assert "rates are those of 2023" in build(table=name, trend={"rate": 0.01, "base_year": 2000}).notes[0]


def test_a_table_by_year_of_birth_takes_no_trend(save, build):
    save(ACROSS)
    with pytest.raises(InputError, match="already follows the year of birth"):
        build(file="table.csv", by="birth-year", trend={"rate": 0.01, "base_year": 2020})
