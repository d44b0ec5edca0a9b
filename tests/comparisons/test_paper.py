"""The command, its files and its board paper."""

import html
import json
import re
import sys
import time

import pytest

from simulator import InputError, open_study, study
from simulator.cli import main
from simulator.drivers.comparisons import compare, open_comparison
from simulator.output.paper.grids import best_of
from simulator.output.paper.voice import Voice
from simulator.output.results.study_folder import COLUMNS, OF_COMPARISON
from simulator.output.results.verdicts import clearly_above, lead

RULES = ["super-collective", "corridor"]


def fund(*ages, name="=<b>{age}"):
    cohorts = [
        {"name": name.format(age=age), "age": age, "members": 40, "capital": 100_000, "table": "de-male"}
        | ({"premium": 1000, "retirement_age": 67} if age < 67 else {})
        for age in ages
    ]
    market = {"expected_return": 0.05, "volatility": 0.05, "inflation": 0.02}
    rates = {"pool": {"interest": 0.02}, "annuity": {"interest": 0.02}}
    return {"start_year": 2027, "years": 45, "market": market, "cohorts": cohorts} | rates


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return compare(fund(35, 50, 64, 67, 85), RULES, 200, tmp_path_factory.mktemp("fund"), currency="€", workers=1)


def words(page):
    text = re.sub(r"<[^>]+>", " ", page.split("</head>")[1])
    return " ".join(html.unescape(text).replace("\u2060", "").split())


def test_the_first_page_gives_the_answer_and_the_last_the_assumptions(result):
    first, rest = (result.folder / "report.html").read_text("utf-8").split("</header>")
    rest = words(f"</head>{rest}")
    first, pool = words(first), result.pool.set_index("design").certainty_equivalent
    assert pool.idxmax() == "super-collective"
    assert "The super-collective pool does best for today's members." in first
    assert f"a certain €{pool.max():,.0f} a year" in first
    assert f"drawdown {100 * (1 - pool.drawdown / pool.max()):.1f} % less" in first
    assert "±" not in first + rest.split("How the figures were made")[0]
    # The corridor keeps good returns back, and the old die before they are paid out.
    assert re.search(r"The corridor moves money between ages: members aged \S*85 pass [^;]+; members aged 35", rest)
    assert "The super-collective pool shows no clear transfer" in rest
    # 1 / √((500⁻² + 1500⁻²) / 2) is 670.8.
    assert "risk aversion of 3: a member values an even chance of €500 or €1,500 as highly as a certain €671" in rest
    assert "Destatis" in rest
    assert "Destatis" not in first
    for member in ("A young saver, aged 35", "A saver about to retire", "A new pensioner", "An old pensioner, aged 85"):
        assert member in rest


def test_the_german_paper_has_german_numbers(result):
    page = result.paper("de", "CHF")
    worth = f"{result.pool.certainty_equivalent.max():,.0f}".replace(",", ".")
    assert '<html lang="de">' in page
    assert f"sichere {worth} CHF im Jahr" in words(page)
    assert "Stichtag 1. Januar 2027" in page
    assert not re.search(r"\d\.\d{1,2}\b", words(page).split("Sterbetafeln")[0])


def test_no_difference_is_claimed_that_is_not_there(tmp_path):
    """With one cohort these two rules are the same."""
    result = compare(fund(70), "homogeneous,super-collective", 100, tmp_path, workers=1)
    assert "do best for today's members, with no clear difference between them" in result.summary()
    assert result.ranking.query("risk_aversion == 3 and load == 0.05").among_best.tolist() == [1, 1, 0, 0]
    assert [clearly_above(0.1, error) for error in (0.03, 0.04, float("nan"))] == [True, False, False]
    assert not clearly_above(1, 0, 10_000)


@pytest.mark.parametrize(
    ("corridor", "overlay", "unbeaten", "best"),
    [
        (7317, 7299, [], "Insured annuity"),
        (7317, 7299, ["overlay"], "Insured annuity (not certain)"),
        (7317, 7299, ["corridor", "overlay"], "Insured annuity (not certain)"),
        (10_800, 10_700, ["overlay"], "Insured annuity (not certain)"),
        (10_800, 7299, ["corridor"], "Insured annuity or Corridor"),
        (10_800, 10_700, ["corridor", "overlay"], "no clear difference"),
    ],
)
def test_best_skips_no_higher_design_and_names_none_far_behind(corridor, overlay, unbeaten, best):
    found = lead({"overlay": overlay, "corridor": corridor, "annuity": 10_839}, ["annuity", *unbeaten])
    assert best_of(Voice("en", "", {}), found, 3).text.replace("\u00a0", " ") == best


def test_an_answer_that_is_not_certain_says_so(result):
    unsure = open_comparison(result.folder)
    pair = (unsure.differences.design == "super-collective") & (unsure.differences.other == "drawdown")
    unsure.differences.loc[pair, "certainty_equivalent_error"] = 1e6
    assert "The super-collective pool appears to do best" in unsure.summary()
    assert "not exact enough to rule out that drawdown does as well" in unsure.summary()


def test_losers_are_named_though_their_design_is_the_worst_for_the_whole_pool(result):
    changed = open_comparison(result.folder)
    ages, worth = changed.ages, "certainty_equivalent"
    assert changed.pool.set_index("design")[worth].idxmin() == "drawdown"
    chosen = ages.query("from_age == 50 and design == 'super-collective'")[worth].item()
    ages.loc[(ages.from_age == 50) & (ages.design == "drawdown"), worth] = 1.5 * chosen
    assert "Members aged 50 lose: drawdown would be worth 50.0 % more to them." in changed.summary()
    assert "drawdown would be worth" not in result.summary()


def test_five_designs_have_the_currency_once_and_not_in_each_cell(tmp_path):
    result = compare(fund(95), [*RULES, "overlay"], 20, tmp_path, workers=1)
    table = words(result.paper("en", "EUR")).split("measure by measure")[1].split("How far are")[0]
    assert (table.count("EUR"), table.count("Amounts in EUR")) == (1, 1)


def test_the_answer_says_what_it_leaves_out(result, tmp_path):
    assert "Only pensions up to 2071 count here" in result.summary()
    assert "risk of the markets" not in result.summary()
    safe = compare(fund(95) | {"market": {"expected_return": 0.02}}, paths=20, out=tmp_path, workers=1)
    assert "the risk of the markets is left out" in safe.summary()
    assert "Only pensions" not in safe.summary()
    for said in ("Who pays for whom, up to 2071", "risk and inflation are allowed for", "in money of 2027"):
        assert (said in result.paper(), said in safe.paper()) == (True, False)
    for said in ("over whole lives", "No inflation is assumed"):
        assert (said in result.paper(), said in safe.paper()) == (False, True)


def test_a_paired_difference_is_surer_than_its_two_figures(result):
    row = result.differences.query("design == 'super-collective' and other == 'drawdown' and cohort == '=<b>67'").iloc[
        0
    ]
    ours, theirs = (
        result.cohorts.query(f"design == '{d}' and cohort == '=<b>67'").iloc[0] for d in (row.design, row.other)
    )
    assert row.certainty_equivalent == pytest.approx(ours.certainty_equivalent - theirs.certainty_equivalent)
    assert (
        0
        < row.certainty_equivalent_error
        < (ours.certainty_equivalent_error**2 + theirs.certainty_equivalent_error**2) ** 0.5
    )


def test_the_users_text_stays_text(tmp_path):
    keys = fund(70, name="=<b>x")
    keys["cohorts"].append(keys["cohorts"][0] | {"name": "other", "table": "de-female"})
    page = compare(keys, paths=20, out=tmp_path, currency="<i>{0}", workers=1).paper("en", "<i>{0}")
    assert "(=&lt;b&gt;x)" in page
    assert "<i>" not in page
    assert "\nannuity,'=<b>x," in (tmp_path / "comparison.csv").read_text()


def test_it_writes_the_study_of_its_rules_which_a_plain_study_replaces_whole(result, tmp_path):
    assert open_study(result.folder).paths == open_comparison(result.folder).study.paths == 200
    for name in OF_COMPARISON:
        (tmp_path / name).write_text("old")
    study(fund(35, 50, 64, 67, 85), 200, tmp_path, vary={"pool.rule": RULES}, workers=1, overwrite=True)
    assert all((tmp_path / name).read_bytes() == (result.folder / name).read_bytes() for name in COLUMNS)
    assert not any((tmp_path / name).exists() for name in OF_COMPARISON)


def test_the_files_are_the_same_for_any_number_of_workers(tmp_path, monkeypatch):
    monkeypatch.setattr("simulator.drivers.studies.summary._USUAL_CELLS", 32)
    # This process waits, so that the other one gets batches.
    monkeypatch.setattr(sys.modules["simulator.drivers.studies.driver"], "_import_report", lambda: time.sleep(1.5))
    folders = [
        compare(fund(66, 85) | {"years": 12}, paths=100, out=tmp_path / str(n), workers=n).folder for n in (1, 2)
    ]
    assert all(path.read_bytes() == (folders[1] / path.name).read_bytes() for path in folders[0].iterdir())


def test_the_command_prints_rows_and_writes_a_finished_paper_anew(tmp_path, capsys):
    assert main(["compare", "goecke-100", "--paths", "20", "--out", str(tmp_path), "--workers", "1", "--json"]) == 0
    assert [row["design"] for row in json.loads(capsys.readouterr().out)][::2] == ["homogeneous", "annuity", "drawdown"]
    assert main(["compare", str(tmp_path), "--language", "de"]) == 0
    assert "Vorstandsvorlage" in (tmp_path / "report.html").read_text("utf-8")
    assert main(["compare", str(tmp_path), "--to-age", "90"]) == 2
    assert "--to-age cannot change it" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": "coridor"}, "corridor"),
        ({"rules": ["annuity"]}, "no rule of a pool"),
        ({"rules": "overlay", "changes": {"pool.rule": "overlay"}}, "given by both"),
        ({"load": 5}, "0.05 for 5 %"),
        ({"risk_aversion": float("nan")}, "from 0 to 10"),
        ({"to_age": 60}, "nobody draws a pension before 67"),
        ({"changes": {"years": 2}}, "draws a pension by 2028"),
        ({"language": "fr"}, "en or de"),
        ({"currency": "a\nb"}, "short code"),
        ({"paths": 5}, "from 20"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        compare(fund(60), out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
