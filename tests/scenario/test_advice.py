"""Each line that a message about a members file or a history offers changes the outcome, and to the right figure."""

import re

import pytest

from simulator.errors import InputError
from tests.files.workbooks import xlsx

SHIPPED = {"tables": None, "years": 2}
MAN = "id;age;sex;capital;{}\na;70;m;500;{}\n"
SAVER = "id;age;sex;capital;retirement age;{}\na;40;m;500;67;{}\n"
LATER = "id;age;sex;capital;First Payment Date\na;62;f;500;2028-01-01\nb;70;m;500;2020-01-01"


def figures(scenario):
    cohorts = [scenario.cohorts[place] for place in scenario.members.cohort]
    return {
        "names": list(scenario.members.names),
        "capital": (scenario.members.capital / 10**6).tolist(),
        "premium": (scenario.members.premium / 10**6).tolist(),
        "born": [cohort.birth_year for cohort in cohorts],
        "retires": [cohort.retirement_year for cohort in cohorts],
        "heirs": [cohort.death_benefit for cohort in cohorts],
        "spouse": [cohort.spouse and cohort.spouse.share for cohort in cohorts],
        "cohorts": [cohort.name for cohort in cohorts],
    }


def said(load, changes, **files):
    """The refusal, or else the warnings."""
    try:
        return "\n".join(load(SHIPPED | changes, **files).warnings)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("text", "cue", "words", "figure", "expected"),
    [
        ("id;age;sex;pension;retirement age\na;62;m;500;67", "are running", [], "retires", [2025]),
        (
            "id;status;age;sex;capital\na;deferred;58;f;9\nb;pensioner;60;m;9",
            "without one",
            [],
            "retires",
            [2034, 2025],
        ),
        ("id;status;age;sex;capital;premium\na;aktiv;58;f;9;1", "without one", [], "retires", [2034]),
        ("id;age;sex;capital\na;35;m;5\nb;70;m;5", "without one", [], "retires", [2057, 2025]),
        (LATER, "date of the first pension", [], "retires", [2028, 2025]),
        (LATER, "nothing to do", [], "retires", [2025, 2025]),
        (MAN.format("Status", "V\nb;70;m;7;"), "call a status", ["dead"], "names", ["b"]),
        (MAN.format("DOD", "2026-03-01\nb;70;m;7;9999-12-31\nc;70;m;7;N/A"), "leave out", [], "names", ["b", "c"]),
        (MAN.format("DOD", "1900-01-01"), "empty cell", [], "names", ["a"]),
        (MAN.format("Nr", "1\na;71;m;7;2"), "tells them apart", ["Nr"], "names", ["1", "2"]),
        (MAN.format("death benefit", "30\nb;70;m;7;50%"), "in per cent", [], "heirs", [0.3, 0.5]),
        (MAN.format("death benefit (%)", "0.6"), "means 60", [], "heirs", [0.6]),
        (MAN.format("death benefit", "25000"), "leave the column out", [], "heirs", [0]),
        (MAN.format("Fonds", "Aktien"), "leave the column out", [], "capital", [500]),
        (MAN.format("Eintrittsjahr", "1999"), "leave the column out", [], "born", [1955]),
        (MAN.format("spouse age;spouse sex", "66;f"), "To give one", [], "spouse", [0.6]),
        (MAN.format("spouse share;spouse sex;Frau", "0.5;f;13.05.1958"), "of the dots", ["Frau"], "spouse", [0.5]),
        (MAN.format("spouse share;spouse age", "0.5;66"), "give a default", [], "spouse", [0.5]),
        (
            MAN.format("table", "\nb;70;;7;\nc;70;;7;de-female"),
            "default",
            [],
            "cohorts",
            ["de-male-70", "de-unisex-70", "de-female-70"],
        ),
        ("Bestand in TEUR\n" + MAN.format("Ort", "Ulm"), "holds for it", [], "capital", [500_000]),
        (SAVER.format("Beitrag;Zahlweise", "100;"), "give a default", [], "premium", [100]),
        (SAVER.format("Beitrag;Zahlweise", "100;12"), "each code", ["monthly"], "premium", [1200]),
        (SAVER.format("Contribution (%);Euro", "8;900"), "column of their own", ["Euro"], "premium", [900]),
        (SAVER.format("premum", "100"), "If it is, write", [], "premium", [100]),
        (SAVER.format("premium", "NULL"), "empty cell", [], "premium", [0]),
        (MAN.format("Bezug", "\nb;100;m;;7"), "of the dots", ["Bezug"], "names", ["a", "b"]),
        (MAN.format("Salary", "9"), "none matters", [], "capital", [500]),
        (MAN.format("age", "68"), "Choose one", [], "born", [1955]),
        ("id;born;sex;capital\na;31.12.55;m;5", "first year", [], "born", [1956]),
        ("id;age;capital\na;70;5", "no such column", [], "cohorts", ["de-unisex-70"]),
        ("id;age;sex;Wert\na;70;m;5", "Write:", ["Wert"], "capital", [5]),
        ("id;age;sex;capital\na;70;m;5\nAll men;;;5\nb;71;f;5", "hold no data", [], "names", ["a", "b"]),
    ],
)
def test_a_pasted_line_mends_its_fault(load, pasted, text, cue, words, figure, expected):
    (message,) = [line for line in said(load, {}, members=text).splitlines() if cue in line and "{ file" in line]
    changes = pasted(message[message.index(cue) :], *words)
    assert cue not in said(load, changes, members=text)
    assert figures(load(SHIPPED | changes, members=text))[figure] == expected


def test_the_line_that_starts_from_the_pensions(load, pasted):
    """At the table's last age a pension costs one payment."""
    text = "id,age,table,capital,pension\na,69,t,900,100\n"
    (warning,) = load(members=text).warnings
    assert figures(load(pasted(warning), members=text))["capital"] == [100]


def test_the_lines_for_a_workbook(load, pasted, tmp_path):
    rows = [["id", "age", "sex", "capital", "death benefit (%)"], ["a", 70, "m", 5, 0.3]]
    book = xlsx(tmp_path / "m.xlsx", One=rows, Two=rows).read_bytes()
    on_one_sheet = pasted(said(load, {}, members=book))
    as_fractions = pasted(said(load, on_one_sheet, members=book))
    assert figures(load(SHIPPED | as_fractions, members=book))["heirs"] == [0.3]


def test_two_lines_in_turn_find_a_spouse_in_an_unused_column(load, pasted):
    text = MAN.format("spouse share;Frau", "0.5;13.05.1958")
    with_birth = pasted(said(load, {}, members=text), "Frau")
    with_sex = pasted(said(load, with_birth, members=text))
    assert figures(load(SHIPPED | with_sex, members=text))["spouse"] == [0.5]


def test_a_further_code_keeps_the_earlier_ones(load, pasted):
    text = SAVER.format("premium", "NULL\nb;40;m;5;67;n/a\nc;40;m;5;67;9")
    first = pasted(said(load, {}, members=text))
    second = pasted(said(load, first, members=text))
    assert figures(load(SHIPPED | second, members=text))["premium"] == [0, 0, 9]


@pytest.mark.parametrize(
    ("history", "cue", "words"),
    [
        ("year,member\n2025,a", "no such column", []),
        ("year,Wer,event\n2025,a,death", "Write:", ["Wer"]),
        ("year,member,event\n2025,a,T", "each code", ["death"]),
        ("date,member,event\n13.05.25,a,death", "first year", []),
        ("year,member,event\nNorth,,\n2025,a,death", "hold no data", []),
    ],
)
def test_a_pasted_line_mends_a_history(load, pasted, history, cue, words):
    files = {"members": MAN.format("Ort", "Ulm"), "history": history}
    message = said(load, {}, **files)
    events = load(SHIPPED | pasted(message[message.index(cue) :], *words), **files).history
    assert (events.member.tolist(), events.time.astype(int).tolist()) == ([0], [2025])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id;status;age;sex;pension;retirement age\na;active;40;m;500;67", "status is 'active' and .* in 2052"),
        ("id;status;age;sex;pension\na;deferred;60;m;500", "status is 'deferred' and the retirement is still"),
        ("id;age;sex;pension;Rentenbeginn\na;62;m;500;2028", "still to come, in 2028"),
        ("id;age;sex;capital;premium\na;70;m;5;1", "there is a premium"),
        ("id;age;sex;capital;premium\na;40;m;5;1\nb;63;m;5;", "Before you give a default"),
        (MAN.format("death benefit", "30\nb;70;m;7;0.5"), "all shares in one way"),
        (MAN.format("entry_year", "1999\nb;70;m;7;2026"), "entry in 1999"),
        (SAVER.format("premium;Rente", "9;\nb;70;m;;;;100"), "head the column 'monthly pension'"),
        (SAVER.format("premium;pension", "9;100"), "both capital and a pension"),
    ],
)
def test_no_line_is_offered_that_would_change_nothing_or_give_a_wrong_figure(load, text, cause):
    message = said(load, {}, members=text)
    assert re.search(cause, message)
    assert "{ file" not in message


def test_a_default_retirement_age_does_not_make_an_accrued_pension_a_running_one(load):
    changes = {"pool.members": {"file": "members.csv", "defaults": {"retirement_age": 67}}}
    assert "still to come, in 2062" in said(load, changes, members="id,status,age,sex,pension\na,active,30,f,3000")


def test_a_status_that_only_says_alive_needs_no_retirement_age(load):
    assert figures(load(SHIPPED, members=MAN.format("status", "alive")))["retires"] == [2025]
