"""The insurer's own basis, the even interest, and what the paper says with and without a rate."""

import re

import numpy as np
import pytest

from simulator import InputError, load_scenario
from simulator.cli import main
from simulator.drivers.comparisons import compare, open_comparison
from simulator.drivers.comparisons.outside import Insured
from simulator.drivers.studies.engine import PathSimulator
from tests.comparisons.test_measures import COSTS, SPOUSE, A, B, C, cohort, flows_of, scenario, survival, worth
from tests.comparisons.test_paper import words

MIXED = [
    cohort("savers", 80, 30, premium=100, retirement_age=83),
    cohort("couples", 88, 30, spouse=SPOUSE | {"age": 86}),
    cohort("hires", 80, 20, capital=7000, entry_year=2027),
]


def compared(keys, out, **options):
    return compare(keys, paths=20, out=out, workers=1, **options)


def row(result, design, name=""):
    return result.cohorts.set_index(["design", "cohort"]).loc[design, name]


@pytest.fixture(scope="module")
def unquoted(tmp_path_factory):
    """The markets earn far less than the pool assumes, so an annuity at the pool's rate would win."""
    keys = scenario(MIXED, pool={"interest": 0.08}, annuity={"load": 0.02})
    return compared(keys, tmp_path_factory.mktemp("unquoted"), risk_aversion=2)


@pytest.mark.parametrize("last_age", [100, 115])
def test_the_annuity_is_priced_on_the_insurers_interest_table_and_load(last_age, tmp_path):
    keys = scenario([cohort("a", 90)], annuity={"interest": 0.01, "table": "own", "load": 0.1}, years=2)
    keys["tables"]["own"] = {"makeham": [A, B / 4, C], "last_age": last_age}
    years = np.arange(last_age - 90 + 1)
    alive = np.exp(-A * years - B / 4 * C**90 * (C**years - 1) / np.log(C))
    result = compared(keys, tmp_path)
    assert row(result, "annuity", "a").first_pension == pytest.approx(1000 / (1.1 * alive @ 1.01**-years))
    assert row(result, "overlay", "a").first_pension == pytest.approx(1000 / (survival(90) @ 1.03 ** -np.arange(16)))
    assert f"interest: 1 %; load: 10 %; mortality: {load_scenario(keys).annuity.table.source}" in words(result.paper())


def test_a_load_that_is_given_directly_overrides_the_scenarios(tmp_path):
    keys = scenario([cohort("a", 100)], annuity={"load": 0.2})
    result = compared(keys, tmp_path, load=0)
    assert row(result, "annuity").first_pension == pytest.approx(1000 / (survival(100) @ 1.03 ** -np.arange(6)))
    assert "load = 0.2" not in words(result.paper())
    with pytest.raises(InputError, match=r"annuity\.load is given by both"):
        compared(keys, tmp_path / "other", load=0, changes={"annuity.load": 0.1})


def test_the_annuitys_moneys_worth_is_discounted_at_its_own_interest():
    cohorts = [cohort("plain", 85, 100), cohort("money back", 85, 100, death_benefit="money-back")]
    keys = scenario(cohorts, annuity={"interest": 0.07}, costs=COSTS, years=8)
    ratio, errors = worth(flows_of(Insured(PathSimulator(load_scenario(keys)), 0.25), 128))
    assert (np.abs(ratio - 0.8) < 3.5 * errors).all()
    assert errors.max() < 0.005


def test_an_insurer_who_offers_the_even_interest_draws_level(unquoted, tmp_path):
    even = unquoted.ranking.set_index(["risk_aversion", "load", "design"]).even_interest[2, 0.1, "overlay"]
    keys = scenario(MIXED, pool={"interest": 0.08}, annuity={"interest": even, "load": 0.1})
    result = compared(keys, tmp_path, risk_aversion=2)
    annuity, pool = (row(result, design).certainty_equivalent for design in ("annuity", "overlay"))
    assert annuity == pytest.approx(pool, rel=2e-4)
    assert "do best for today's members, with no clear difference" in result.summary()
    assert "names no winner" not in result.summary()


def test_without_a_rate_the_paper_leads_with_the_even_interest_and_names_no_winner(unquoted):
    assert unquoted.pool.set_index("design").certainty_equivalent.idxmax() == "annuity"
    ranking = unquoted.ranking.query("risk_aversion == 2 and load == 0.02").set_index("design")
    assert ranking.among_best.to_dict() == {"overlay": 1, "annuity": 1, "drawdown": 0}
    assert np.isnan(ranking.behind.annuity)
    rate = f"{100 * ranking.even_interest.overlay:.2f} %".replace("-", "−")
    english = words(unquoted.paper())
    assert f"members best? To match the pool, an insurer would have to offer interest of {rate}" in english
    assert "Of the other designs, the overlay pool does best" in english
    assert f"einen Rechnungszins von {rate.replace('.', ',')}" in words(unquoted.paper("de"))
    # At a rate that the table of other assumptions gives it, the insurer is judged.
    without_rates = re.sub("<tr><th>Insurer&#39;s interest.*", "", unquoted.paper())
    for judgement in ('class="words">Insured', "<b>Insured", "annuity would be worth", "annuity gives", "catch up"):
        assert judgement not in without_rates
    assert "the same returns" not in english


def test_with_a_rate_the_annuity_can_win(tmp_path, capsys):
    result = compared(scenario([cohort("a", 90)], annuity={"interest": 0.12}), tmp_path)
    assert "\nThe insured annuity does best for today's members." in result.summary()
    assert main(["compare", str(tmp_path)]) == 0
    assert "not ranked" not in capsys.readouterr().err


def test_a_rate_beyond_those_that_were_priced_is_not_made_up(tmp_path):
    keys = scenario([cohort("a", 90)], market={"expected_return": 0.5})
    assert "was not found between −5 % and 15 %" in compared(keys, tmp_path).summary()


def test_later_entrants_are_not_counted_as_todays_members(unquoted):
    page = words(unquoted.paper())
    assert "60 members · capital 60,000 · as at 1 January 2025 · 20 later entrants" in page
    assert unquoted.ages.query("design == 'overlay'").members.tolist() == [30, 30]
    assert "Members today 60, with a capital of 60,000" in page


def test_a_comparison_from_before_the_even_interest_names_no_winner_either(unquoted):
    early = open_comparison(unquoted.folder)
    early.cohorts = early.cohorts.drop(columns=["later_entrants", "opening_capital"])
    ranking = early.ranking.drop(columns=["even_interest", "even_interest_error"])
    best = ranking.groupby(["risk_aversion", "load"]).certainty_equivalent.transform("max")
    behind = best - ranking.certainty_equivalent
    early.ranking = ranking.assign(behind=behind, behind_error=0.0, among_best=1 * (behind == 0))
    page = words(early.paper())
    assert "this comparison must be run again. No insurer's rate was given" in page
    assert "60 members · capital 60,000" in page
    assert "Overlay" in page.split("More cautious members")[1].split("Who pays for whom")[0]


@pytest.mark.parametrize(
    ("annuity", "benefit", "message"),
    [
        ({"table": "lav"}, 0, r"annuity.*table.*'lav'"),
        ({"table": "short"}, 0, "are 90 at the first pension, past the table's last age, 85"),
        ({"interest": 0}, "money-back", "no price unless the interest is positive"),
        ({"load": 5}, 0, "load"),
    ],
)
def test_a_basis_without_a_price_is_refused(annuity, benefit, message):
    keys = scenario([cohort("a", 90, death_benefit=benefit)], annuity=annuity)
    keys["tables"]["short"] = {"makeham": [A, B, C], "last_age": 85}
    with pytest.raises(InputError, match=message):
        load_scenario(keys)


def test_a_rate_that_looks_like_per_cent_gets_a_note():
    notes = load_scenario(scenario([cohort("a", 90)], annuity={"interest": 0.9})).notes
    assert any("annuity" in note and "0.009" in note for note in notes)
