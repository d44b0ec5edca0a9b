"""The figures of the opening sentences, against sums worked by hand and against the CSV files."""

import re
from collections import Counter
from itertools import pairwise

import pytest

import simulator
from tests.report.pools import cohort
from tests.report.reading import opening, page, rows, text


def total(table, column):
    return sum(float(row[column]) for row in table)


def figures(pattern, sentences):
    """Each # of the pattern is a figure, which matches what rounds to it."""
    figure = r"([−+]?\d[\d,]*(?:\.\d+)?)( million| %)?"
    found = re.search(figure.join(map(re.escape, pattern.split("#"))), sentences)
    assert found, f"{pattern!r} is not in {sentences!r}"
    values = []
    for digits, unit in zip(found.groups()[::2], found.groups()[1::2], strict=True):
        size, places = {" million": 1e6, " %": 0.01, None: 1}[unit], len(digits.partition(".")[2])
        value = float(digits.replace(",", "").replace("−", "-"))
        values.append(pytest.approx(value * size, abs=0.5001 * size / 10**places))
    return values


def test_a_history_worked_by_hand(tmp_path):
    """ä = 1 + 0.5 + 0.25, so each of four draws 1,000 of 1,750. One dies, and leaves 750 to three, who have 1,000.

    At ä = 1.5 they draw 667. Two die and leave 333 each, and the last draws 1,000. Expected were 2 + 1.5 + 1 deaths.
    """
    history = tmp_path / "history.csv"
    history.write_text("year,member,event\n2025,a-1,death\n2026,a-2,death\n2026,a-3,death\n2027,a-4,death\n")
    scenario = {
        "pool": {"history": str(history)},
        "tables": {"tiny": {"q": [0.5, 0.5, 1.0], "first_age": 65}},
        "cohorts": [cohort(members=4, capital=1750, table="tiny")],
    }
    run = simulator.run(scenario, tmp_path / "run", ledger=False)
    assert opening(run) == (
        "All 4 members died, from 2025 to 2027. Deaths were 88.9 % of the number expected. "
        "Pensioners had a cut in 75.0 % of their years, of 33.3 % in the mean. The cuts weighed most in 2026, when all "
        "of them had one, of 33.3 %. A new pensioner, aged 65 in 2025, drew 1,000 a year at first and 1,000 in 2027. "
        "In the mean a pension changed by 0.00 % a year: 0.00 % from mortality. "
        "The dead left 1,417, all of which stayed in the pool for the survivors. "
        "The first year's sharing is fair: by the best estimate no member can expect to gain or lose."
    )
    tiles = [text(figure) for figure in page(run).findall(".//ul[@class='figures']/li/b")]
    assert tiles == ["4", "88.9 %", "7,000", "1,417"]


@pytest.mark.parametrize("name", ["options", "many", "corridor"])
def test_deaths_are_those_of_the_events(runs, name):
    run = runs(name)
    events = Counter(row["event"] for row in rows(run, "events"))
    due = sum(int(row["alive"]) * float(row["q"]) for row in rows(run, "cohorts"))
    assert figures("Of # members, # died from 2025 to 2032 and # are left. Deaths were # of", opening(run)) == [
        *(events["entry"], events["death"], events["entry"] - events["death"], events["death"] / due)
    ]


def test_the_pension_is_followed_for_20_years_and_to_its_end(runs):
    run = runs("one-cohort")
    table = rows(run, "cohorts")
    each = [float(row["pensions"]) / int(row["alive"]) for row in table]
    pattern = "drew # a year at first and # in 2045. In #, with # of their cohort left, it was #."
    last = int(table[-1]["year"]), int(table[-1]["alive"]), each[-1]
    assert figures(pattern, opening(run)) == [each[0], each[20], *last]


def test_what_the_dead_left(runs):
    table = rows(runs("many"), "cohorts")
    assert figures("The dead left #, of which # went to heirs", opening(runs("many"))) == [
        *(total(table, "estate"), total(table, "death_benefits"))
    ]


def test_fairness_and_deletion(runs):
    gains = [float(row["expected_gain"]) for row in rows(runs("unfair"), "fairness")]
    assert figures("lies between # and # of their capital", opening(runs("unfair"))) == [min(gains), max(gains)]
    assert "fair" not in opening(runs("unfair"))
    moved = total(rows(runs("options"), "deletion"), "expected_transfer")
    assert figures("lost an expected # to the healthy", opening(runs("options"))) == [moved]


def test_the_corridor_s_cuts_are_those_of_a_pension(runs):
    run = runs("corridor")
    each = [float(row["pensions"]) / int(row["alive"]) for row in rows(run, "cohorts") if row["cohort"] == "a"]
    changes = [round(now / before - 1, 6) for before, now in pairwise(each)]
    cuts, rises = sum(change < 0 for change in changes), sum(change > 0 for change in changes)
    assert figures("The corridor made # cut", opening(run)) == [cuts]
    assert figures("and # rise", opening(run)) == [rises]
    assert figures("the deepest cut was #, in 2029", opening(run)) == [-min(changes)]


def test_a_study_gives_its_bands_and_outcomes(studies):
    study = studies("one-cohort")
    [band] = [row for row in rows(study, "bands") if (row["measure"], row["year"]) == ("pension_index", "2045")]
    outcome = {row["measure"]: row for row in rows(study, "outcomes")}
    assert figures(
        "In 2045 the pension is a median of # of the first (in nine paths of ten, # to #)", opening(study)
    ) == [float(band[name]) for name in ("p50", "p05", "p95")]
    assert figures("or more for # years in the median path, and for # or fewer", opening(study)) == [
        float(outcome["stable_years"][name]) for name in ("p50", "p05")
    ]
    assert figures("the deepest cut is # in", opening(study)) == [float(outcome["deepest_cut"]["p50"])]


def test_a_study_says_what_its_figures_leave_out(studies):
    assert "no range here includes market risk" in opening(studies("corridor"))
    assert "no range here includes market risk" not in opening(studies("one-cohort"))
    assert "6 years in the median path, which is as far as the study goes" in opening(studies("names"))
    assert "as far as the study goes" not in opening(studies("one-cohort"))
