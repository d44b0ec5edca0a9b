"""Studies and comparisons under a history's money, first pensions in their month, and a start in mid-year."""

import numpy as np
import pytest

from simulator import compare, load_scenario, run, study
from simulator.drivers.comparisons.flows import Flow
from simulator.drivers.comparisons.outside import Drawdown
from simulator.drivers.studies import path_scenario
from simulator.drivers.studies.engine import PathSimulator
from simulator.errors import InputError
from tests.comparisons.test_measures import flows_of
from tests.studies.designs import HEALTH, RISKY, mixed, scenario, tiny
from tests.studies.test_same_as_run import assert_same

HEADINGS = "member,cohort,age,capital,table,premium,retirement_age,spouse_age,spouse_table,spouse_share"
MEMBERS = [
    *(f"p{k},pensioners,80,{k * 10_000},law,0,80,,," for k in (1, 2, 3)),
    *(f"s{k},savers,60,{k * 2000},law,1200,63,,," for k in (1, 2, 3, 4)),
    *(f"c{k},couples,61,{k * 5000},law,600,64,58,long,0.6" for k in (1, 2)),
    "alone,alone,55,7000,law,0,65,,,",
]
OF_SAVERS = [
    "2025-01-20,s1,contribution,250,,",
    "2025-01-20,s1,contribution,80.5,,",
    "2025-01-20,s2,transfer_in,30000,,",
    "2025-02-10,s3,death,,,",
    "2025-02-11,c1,death,,,",
    "2025-02-12,s4,surrender,,,",
    "2025-05-01,s2,withdrawal,1500,,",
    "2025-05-01,s2,split,,0.25,alone",
    "2025-05-01,s1,contribution,-100,,",
    "2025-05-01,s1,hold,,,",
    "2025-08-01,s3,reinstatement,,,",
    "2025-08-01,s4,reinstatement,,,",
    "2025-08-01,s1,amendment,,,",
    "2025-08-01,s1,withdrawal,,0.1,",
    "2025-11-01,s1,contribution,40,,",
    "2025-11-01,alone,withdrawal,,1,",
    "2026-02-01,s1,split,300,,s2",
    "2026-02-01,s1,release,,,",
    "2026-05-01,alone,transfer_in,900,,",
    "2026-05-10,s3,death,,,",
]
OF_PENSIONERS = [
    "2025-05-01,p1,withdrawal,,0.3,",
    "2025-05-01,p2,transfer_in,7000,,",
    "2025-08-01,p3,split,,0.5,c2",
    "2025-08-01,c1,withdrawal,,0.2,",
    "2026-02-01,p1,contribution,500,,",
]
COSTS = {"contributions": 0.03, "assets": 0.005, "surrender": 0.02}


def with_facts(folder, facts, members=MEMBERS, pool=(), **keys):
    files = {"members": [HEADINGS, *members], "history": ["date,member,event,amount,share,to", *facts]}
    if any("amendment" in fact for fact in facts):
        files["amendments"] = ["member,age,table,retirement_age", "s1,48,long,63"]
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    paths = {name: str(folder / f"{name}.csv") for name in files}
    keys = {"start_year": 2025, "years": 2, "market": RISKY, **keys}
    return scenario(pool={"periods_per_year": 4, **paths, **dict(pool)}, **keys)


@pytest.mark.parametrize(
    ("pool", "facts"),
    [
        ({"rule": "overlay"}, OF_SAVERS + OF_PENSIONERS),
        ({"premiums": "received", "adjust": "each-period"}, OF_SAVERS + OF_PENSIONERS),
        ({"rule": "corridor"}, [fact for fact in OF_SAVERS if "c1" not in fact] + OF_PENSIONERS[1:2]),
        ({"payout": "fixed-dividend", "dividend": 0.05}, [*OF_SAVERS[6:8], "2026-02-01,p1,withdrawal,,0.3,"]),
    ],
)
def test_a_path_with_every_fact_has_the_books_of_its_run(tmp_path, pool, facts):
    members = [row for row in MEMBERS if "couples" not in row or "dividend" not in pool]
    assert_same(load_scenario(with_facts(tmp_path, facts, members, pool=pool, costs=COSTS)), range(4), 3)


def test_a_fact_that_no_path_could_book_is_refused(tmp_path):
    keys = with_facts(tmp_path, ["2025-05-01,p1,withdrawal,100,,"], pool={"rule": "corridor"})
    with pytest.raises(InputError, match=r"line 2.*corridor's fund"):
        study(keys, 4, tmp_path / "study", workers=1)


def test_a_withdrawal_above_a_paths_capital_takes_all_of_it_and_is_told(tmp_path):
    facts = ["2026-01-01,alone,withdrawal,6000,,", "2026-01-01,alone,split,1000,,s1", "2026-04-01,alone,withdrawal,1,,"]
    loaded = load_scenario(with_facts(tmp_path, facts))
    growth = np.prod([step.outcome.growth[0] for step in PathSimulator(loaded).steps(range(40))][:4], axis=0)
    short = np.flatnonzero(growth < 1)  # Nobody dies, so a capital of 7,000 has only grown.

    result = study(loaded, 40, tmp_path / "study", workers=1)

    told = [warning for warning in result.warnings if "too little capital" in warning]
    assert len(told) == 3
    assert all(f"on {len(short)} of 40 paths, first on path {short[0] + 1}." in warning for warning in told)
    assert "line 2" in told[0]
    assert_same(loaded, range(40), short[0])
    assert_same(loaded, range(40), growth.argmax())


def test_a_contribution_that_has_lost_value_is_taken_back_as_far_as_it_is_there(tmp_path):
    facts = ["2025-01-01,new,contribution,1000,,", "2026-01-01,new,contribution,-1000,,"]
    loaded = load_scenario(with_facts(tmp_path, facts, [*MEMBERS, "new,new,30,0,law,0,65,,,"]))
    (warning,) = (text for text in study(loaded, 8, tmp_path / "study").warnings if "too little" in text)
    assert "negative contribution" in warning
    for column in range(8):
        assert_same(loaded, range(8), column)


def test_taking_back_more_than_was_contributed_is_refused(tmp_path):
    facts = ["2025-01-01,alone,contribution,100,,", "2025-04-01,alone,contribution,-60,,"]
    keys = with_facts(tmp_path, [*facts, "2025-07-01,alone,contribution,-41,,"])
    with pytest.raises(InputError, match=r"line 4.*more than"):
        study(keys, 4, tmp_path / "study", workers=1)


def test_taking_out_all_capital_is_no_cut(tmp_path):
    keys = with_facts(tmp_path, ["2025-07-01,p1,withdrawal,,1,"], MEMBERS[:1])
    assert study(keys, 4, tmp_path / "study", workers=1).outcomes.query("measure == 'any_cut'")["mean"].item() == 0


@pytest.mark.parametrize("premiums", ["scheduled", "received"])
def test_without_a_pool_each_cohort_gets_back_its_own_money_under_every_fact(tmp_path, premiums):
    keys = with_facts(tmp_path, OF_SAVERS + OF_PENSIONERS, pool={"premiums": premiums}, costs=COSTS)
    values = flows_of(Drawdown(PathSimulator(load_scenario(keys)), 95), 4)
    assert values[1:].sum(axis=0) == pytest.approx(values[Flow.PAID_IN], abs=1e-6)
    assert values[:, 4:] == pytest.approx(0, abs=1e-6)


def test_moneys_worth_counts_lump_sums_transfers_and_splits(tmp_path):
    facts = ["2025-04-01,p1,withdrawal,2000,,", "2025-04-01,p1,transfer_in,6000,,", "2025-07-01,p1,split,4000,,alone"]
    facts += ["2025-07-01,s1,amendment,,,"]
    keys = with_facts(
        tmp_path, facts, [MEMBERS[0], MEMBERS[-1], "s1,savers,60,1000,law,0,63,,,"], market={"returns": [0, 0]}
    )
    result = compare(keys, paths=20, out=tmp_path / "out", workers=1)
    rows = result.cohorts.query("design == 'drawdown'").set_index("cohort")
    assert rows.moneys_worth.tolist() == pytest.approx([1, 1, 1, 1])
    assert rows.surrendered_share["pensioners"] == pytest.approx(6000 / 16_000)
    assert rows.surrendered_share[""] == pytest.approx(2000 / 24_000)


def test_a_study_without_a_history_projects_the_premiums_that_a_pool_would_receive():
    received = load_scenario(mixed(pool={"premiums": "received"}, years=3))
    first = next(PathSimulator(received).steps(range(2)))
    assert first.moves.premiums.sum(axis=0) == pytest.approx(40 * 3000)
    assert_same(received, range(2), 1)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"longevity": {"volatility": 0.08}},
        {"health": HEALTH, "longevity": {"volatility": 0.08}},
        {"pool": {"rule": "corridor", "surrender_rate": 0.3}},
    ],
)
def test_a_path_that_starts_in_mid_year_has_the_books_of_its_run(keys):
    pool = {"periods_per_year": 4, **keys.get("pool", {})}
    loaded = load_scenario(mixed(**{**keys, "pool": pool}, start_period=3, years=6, market=RISKY))
    assert_same(loaded, range(8), 5)


@pytest.mark.parametrize(("keys", "paths"), [({}, 2000), ({"health": HEALTH | {"excess": 0.0}}, 100)])
def test_a_short_first_year_has_its_part_of_the_deaths(tmp_path, keys, paths):
    result = study(tiny(1000, pool={"periods_per_year": 4}, start_period=4, **keys), paths, tmp_path, workers=1)
    alive = result.bands.query("measure == 'alive'")
    expected = 1000 * np.array([1, 0.9**0.25, 0.9**0.25 * 0.8, 0.9**0.25 * 0.4])
    assert (abs(alive["mean"] - expected) <= 4 * alive.mean_error).all()


def test_the_index_begins_with_a_first_pension_in_mid_year(tmp_path):
    rows = ["member,cohort,age,capital,table,retirement_date", "a,old,80,9000,law,2020-01-01"]
    rows += [f"m{k},march,64,{k}000,law,2026-03-01" for k in range(1, 9)]
    (tmp_path / "m.csv").write_text("\n".join(rows))
    pool = {"members": str(tmp_path / "m.csv"), "periods_per_year": 12}
    keys = scenario(pool=pool, start_year=2025, start_period=7, years=4, market=RISKY | {"inflation": 0.03})
    loaded = load_scenario(keys)

    bands = study(loaded, 1, tmp_path / "study").bands.set_index(["measure", "cohort", "year"]).sort_index()["mean"]

    books = run(path_scenario(loaded, 1), tmp_path / "run", ledger=False).cohorts
    firsts = books[books.pensions > 0].groupby(["cohort", "year"]).first()
    assert firsts.period["march", 2026] == 3
    assert bands["pension"].to_dict() == pytest.approx((12 * firsts.pensions / firsts.alive).to_dict())
    for index in ("pension_index", "real_pension_index"):
        assert bands[index].to_dict() == pytest.approx(firsts[index].to_dict())
    compared = compare(keys | {"market": {"returns": [0.02] * 4}}, paths=20, out=tmp_path / "out", workers=1)
    first = compared.cohorts.query("cohort == 'march'").first_pension.iloc[0]
    assert first == pytest.approx(
        compared.study.bands.query("cohort == 'march' and measure == 'pension'")["mean"].iloc[0], rel=0.02
    )


def test_a_total_loss_counts_even_if_others_enter_at_the_next_opening(tmp_path):
    rows = ["member,cohort,age,capital,table,entry_year", "x,a,65,1000,t,2025", "y,a,66,1000,t,2026"]
    (tmp_path / "m.csv").write_text("\n".join(rows))
    keys = scenario(
        pool={"members": str(tmp_path / "m.csv")}, start_year=2025, market={"returns": [-1 + 1e-13, 0, 0, 0]}
    )
    keys["tables"] = {"t": {"q": [0, 0, 0, 1], "first_age": 65}}
    result = study(keys, 2, tmp_path / "study", workers=1)
    assert result.bands.query("measure == 'pension_index'")["mean"].tolist() == [1, 0, 0, 0]
    assert result.outcomes.query("measure == 'deepest_cut'")["mean"].item() == 1
