"""The paper's pictures, variants, generations, warnings and assumptions."""

import re

import openpyxl
import pytest

from simulator import export
from simulator.drivers.comparisons import compare, open_comparison
from simulator.output.paper import pictures
from simulator.output.paper.findings import Findings
from simulator.output.paper.voice import Voice
from simulator.output.report.scale import scales
from tests.comparisons.test_paper import fund, words


def first_page(result, language="en"):
    return words(result.paper(language).split("</header>")[0])


@pytest.fixture(scope="module")
def closing(tmp_path_factory):
    """Hiring stops after three years, so the last hires collect the corridor's reserves."""
    keys = fund(75, 64) | {"corridor": {"safety_share": 0.1}}
    keys["cohorts"][1] |= {"repeat": 3, "capital": 10_000, "premium": 10_000}
    keys["pool"] |= {"salary_growth": 0.03, "rule": "corridor"}
    folder = tmp_path_factory.mktemp("closing")
    return compare(keys, "nominal-gain,corridor", 100, folder, name="<Our> fund", discount=0.01, workers=1)


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    vary = {"pool.interest": [0.01, 0.04], "cohorts.members": [10, 500]}
    return compare(fund(80), paths=100, out=tmp_path_factory.mktemp("varied"), vary=vary, workers=1)


def test_the_first_page_judges_by_todays_members_and_warns_of_the_wind_up(closing):
    first = first_page(closing)
    assert "<h1><bdi>&lt;Our&gt; fund" in closing.paper()
    assert "for today's members" in first
    assert "Those who join later (80) are shown apart." in first
    assert re.search(r"corridor passes about [\d,]+ from today's members to later entrants", first)
    assert re.search(r"The corridor hands out reserves only because .* the entrants of 2029 get", first)
    assert "nominal-gain pool hands out" not in first
    assert "Das Korridormodell schüttet Puffer nur deshalb aus" in first_page(closing, "de")
    assert "How well the corridor's pensions are covered" in words(closing.paper())


def test_the_assumptions_name_hires_salaries_reserves_and_the_discount(closing):
    page = words(closing.paper())
    assert "80 from 2028 to 2029, aged 64; then the fund closes" in page
    assert "Growth of salaries 3 % a year" in page
    assert re.search(r"Reserves Corridor: [^;]+; 10 % of premiums go to the safety reserve", page)
    assert "Discount on later pensions 1 % a year" in page


def test_each_variant_has_a_letter_and_a_picture_on_the_same_scale(varied):
    findings = Findings(varied)
    charts = pictures.pensions(findings, Voice("en", "", findings.variants)).charts
    assert charts[3].title.replace("\u00a0", " ") == "D: interest 4 %, 500 members a group"
    assert len(charts) == 6
    assert len({tuple(scales(chart)[1].ticks) for chart in charts}) == 1
    # The insured pension is level, and prices rise by 2 % a year.
    _, insured, _ = charts[4].series[1].arrays()
    assert insured[10] / insured[0] == pytest.approx(1.02**-10, rel=0.003)
    assert "interest for pricing A and B: 1 % C and D: 4 %" in words(varied.paper())
    assert "Members today 10 500 10 500" in words(varied.paper())


def test_the_paper_says_what_could_change_the_answer(varied):
    page = words(varied.paper())
    for said in ("pp lower", "pp higher", "Insurer's interest", "comes from taking investment risk"):
        assert said in page
    changed = open_comparison(varied.folder)
    rows = changed.sensitivities
    is_lower = (rows.case == "expected_return") & (rows.value < 0)
    rows.loc[is_lower, "among_best"] = 1 * (rows.design[is_lower] == "drawdown")
    rows.loc[is_lower & (rows.design == "drawdown"), "certainty_equivalent"] = 1e6
    assert re.search(r"Another design has the highest figure in these cases: Returns \S+ pp lower", first_page(changed))


def test_a_warning_speaks_to_the_board_and_keeps_the_advice_on_keys_out(tmp_path):
    keys = fund(85, 95)
    keys["cohorts"][1] |= {"members": 2, "capital": 2_000_000}
    result = compare(keys, "nominal-gain", 20, tmp_path, workers=1)
    assert 'rule = "overlay"' in " ".join(result.study.warnings)
    assert "verteilt das Kapital Verstorbener nicht fair" in first_page(result, "de")
    assert "overlay" not in words(result.paper("de"))


def test_a_corridor_with_two_tables_is_told_to_the_board_in_its_language(tmp_path):
    keys = fund(90)
    keys["cohorts"][0] |= {"pricing_table": "de-female"}
    result = compare(keys, "homogeneous,corridor", 20, tmp_path, workers=1)
    assert first_page(result).count("PFAV § 37") == 1
    assert "The corridor works out first pensions on another mortality table" in first_page(result)
    assert "§ 37 Abs. 1 PFAV" in first_page(result, "de")
    assert "further doubts" not in first_page(result)


def test_the_first_page_names_the_ages_for_which_another_design_is_better(closing):
    changed = open_comparison(closing.folder)
    is_old_in_drawdown = (changed.ages.design == "drawdown") & (changed.ages.from_age == 75)
    changed.ages.loc[is_old_in_drawdown, "certainty_equivalent"] = 1e6
    assert re.search(r"is not best at every age. For members aged \S*75, another design", first_page(changed))


def test_a_bad_case_stands_beside_the_same_members_first_pension(closing, varied):
    assert re.search(r"Typical member: first pension Typical member: at \d+, bad case", first_page(closing))
    assert "Typical member:" not in first_page(varied)
    assert "A loss to inflation does not count as a cut." in first_page(varied)


def test_the_stress_stands_beside_what_inflation_alone_does(tmp_path):
    keys = fund(70) | {"years": 8, "stress": [{"year": 2028, "market": -0.3}]}
    findings = Findings(compare(keys, paths=20, out=tmp_path, workers=1))
    (part,) = pictures.stress(findings, Voice("en", "", findings.variants))
    (changes,) = part.grids
    assert changes.header[-1] == "Insured annuity"
    # Prices rise by 2 % a year, for one year and for five.
    assert [cells[-1].text.split()[0] for _, cells in changes.rows] == ["−2.0", "−9.4"]


@pytest.mark.parametrize(
    ("example", "said"),
    [
        ("stress", ["What the stress does", "Every future includes the stress", "markets −30 %"]),
        ("backtest", ["would have done best", "is no forecast", "the worst start was", " 1966 ", "9 of 10 starts"]),
        ("scenario-set", ["the futures in made-up-paths.csv"]),
    ],
)
def test_given_futures_have_their_part(example, said, tmp_path):
    result = compare(example, paths=None if example == "backtest" else 40, out=tmp_path, workers=1)
    assert [text for text in said if text not in words(result.paper())] == []
    assert ("±" in words(result.paper()).split("Appendix")[1]) == (example != "backtest")
    assert "nan" not in words(result.paper("de")).split()
    if example == "backtest":
        assert "backtest" in set(export(result).sheet)


def test_export_writes_the_tables_of_a_comparison(closing, tmp_path):
    written = export(closing, tmp_path / "tables.xlsx")
    assert {"comparison", "entrants", "sensitivities", "leads", "bands"} <= set(written.sheet)
    header, first, *_ = openpyxl.load_workbook(tmp_path / "tables.xlsx", read_only=True)["comparison"].values
    assert first[header.index("moneys_worth")] == pytest.approx(closing.cohorts.moneys_worth[0])
