"""Reading the file of [market] paths."""

import numpy as np
import pytest
from pytest import approx

from simulator.errors import InputError
from simulator.inputs.load import load_scenario
from tests.studies.designs import cohort, scenario

HEADER = "path,year,return\n"
ROWS = "1,2025,0.1\n1,2026,-0.2\n2,2025,0.03\n2,2026,0.04\n"


@pytest.fixture
def load(tmp_path):
    def load(text, market=(), portfolio=None, **options):
        (tmp_path / "set.csv").write_text(text, "utf-8")
        market = {"paths": {"file": str(tmp_path / "set.csv"), **options}, **dict(market)}
        return load_scenario(scenario(cohort("a", 65, 10, portfolio=portfolio), market=market, years=2))

    return load


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (HEADER + ROWS, {}),
        (HEADER + "10,2026,0.04\n9,2026,-0.2\n10,2025,0.03\n9,2025,0.1\n9,2027,n/a\n", {}),
        ("Szenario;Jahr;Rendite in %\nup;1;10\nup;2;-20\nflat;1;3,0\nflat;2;4\n", {}),
        (HEADER + "1,0,\n2,0,\n1,1,0.1\n1,2,-0.2\n2,1,0.03\n2,2,0.04\n", {}),
        (HEADER + "1,0,100\n1,1,110\n1,2,88\n2,0,100\n2,1,103\n2,2,107.12\n", {"units": {"return": "index"}}),
    ],
)
def test_the_same_paths_in_other_forms(load, text, options):
    loaded = load(text, **options)
    assert loaded.market.given.rates[..., 0].T.ravel().tolist() == approx([0.1, -0.2, 0.03, 0.04])
    assert loaded.market.funds[0].returns == approx((0.1, -0.2))
    assert loaded.warnings == ()


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (ROWS + "2,2025,0.5\n", "line 6: the year 2025 of path '2' is already on line 4"),
        (ROWS + "3,2025,0.1\n", "path '3' has no row for the year 2026.*set years = 1"),
        (ROWS.replace("202", "203"), "like 1 more, has no row for the year 2025.*start_year"),
        (ROWS.replace("0.03", ""), "line 4.*return"),
        (ROWS.replace("0.03", "-99.99"), "line 4.*code for a missing value"),
        (ROWS.replace("2,2025", ",2025"), "line 4.*path"),
        ("1,2025,10\n1,2026,-20\n2,2025,3\n2,2026,4\n", "per-cent"),
        ("1,2025,1.1\n1,2026,0.8\n2,2025,1.03\n2,2026,1.04\n", "would be 110%"),
        ("1,0,0.1\n1,1,0.1\n1,2,0.1\n2,0,0.2\n2,1,0.1\n2,2,0.1\n", "differs between paths in the year 0"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(load, rows, words):
    with pytest.raises(InputError, match=f"(?s){words}"):
        load(HEADER + rows)


def test_each_fund_has_its_column_and_the_scenarios_inflation_comes_first(load):
    text = "path,year,inflation,bonds,stocks\n1,2025,0.01,0.02,0.03\n1,2026,0.04,0.05,0.06\n"
    funds = {"funds": {"stocks": {}, "bonds": {}}}
    market = load(text, funds, "stocks").market
    assert [fund.returns for fund in market.funds] == [(0.03, 0.06), (0.02, 0.05)]
    assert market.inflation == (0.01, 0.04)
    assert load(text, funds | {"inflation": 0.02}, "stocks").market.inflation == (0.02, 0.02)


def test_a_law_beside_the_file_is_refused(load):
    with pytest.raises(InputError, match=r"paths takes all returns from its file\. Remove it, or volatility"):
        load(HEADER + ROWS, {"volatility": 0.1})


def long_file(cells, heading="return"):
    rows = (f"{row // 2 + 1};{2025 + row % 2};{cell}\n" for row, cell in enumerate(cells))
    return f"path;year;{heading}\n" + "".join(rows)


DRAWN = np.append(np.random.default_rng(1).normal(0.05, 0.15, 5998).round(4), [0.9999, 1.2])


@pytest.mark.parametrize(
    ("heading", "write"),
    [
        ("return", str),
        ("return", lambda rate: f"{rate:.4E}"),
        ("return", lambda rate: f"{100 * rate:.2f} %".replace(".", ",")),
        ("return (%)", lambda rate: f"{100 * rate:.2f}"),
        ("return", lambda rate: f"{rate:.2%}" if rate > 0 else str(rate)),
    ],
)
def test_a_long_file_is_read_exactly_and_a_rare_extreme_is_no_doubt(load, heading, write):
    loaded = load(long_file(map(write, DRAWN.tolist()), heading))
    assert loaded.market.given.rates[..., 0].T.ravel().tolist() == DRAWN.tolist()
    assert loaded.warnings == ()


@pytest.mark.parametrize("cell", ["1e999", "nan", "0.1e", "-999", "-12.5", "1|2"])
def test_one_bad_cell_in_a_long_file_is_refused(load, cell):
    with pytest.raises(InputError, match="line 6001"):
        load(long_file([*DRAWN[:-1].tolist(), cell]))
