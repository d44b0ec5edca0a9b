"""What leaves the house: the bank's list, and the members' statements and letters. Also the commands that make them."""

import csv
import html
import json
import re
import subprocess
from decimal import Decimal

import openpyxl
import pytest

from ledger import verify
from simulator import InputError, OperatedPool, letters, run
from simulator.cli import main
from tests.operation.story import due, lines, settle
from tests.pools import SHORT, cohort, scenario
from tests.report.browser import CHROMIUM, FLAGS

NAMES = ["=1+1", "007", '<b>Müller, "A."</b>', "../run", "<r>x</r>"]


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    """Five like pensioners, of whom the last has died, and a saver. The fund has earned 10 %, where 0 was assumed."""
    folder = tmp_path_factory.mktemp("documents")
    rows = "".join(f'"{name.replace(chr(34), 2 * chr(34))}",65,short,100000,\n' for name in NAMES)
    members = lines(folder / "m.csv", "member,age,table,capital,retirement_age", rows + "saver,63,short,5000,68\n")
    keys = {"tables": {"short": SHORT}, "pool": {"rule": "homogeneous", "members": members}}
    pool = OperatedPool.start(keys, folder / "pool")
    settle(pool, 0.1, f"member,event\n{NAMES[-1]},death", changes={"pool.interest": 0.05})
    return pool


def text_of(path):
    body = path.read_text("utf-8").partition("<body>")[2]
    body = re.sub("<style>.*?</style>", "", body)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def test_the_list_keeps_names_as_text_and_amounts_exact(pool, tmp_path):
    rows = pool.payments(2025, tmp_path / "a.csv")
    assert rows.member.tolist() == NAMES
    with (tmp_path / "a.csv").open(encoding="utf-8") as file:
        written = list(csv.DictReader(file))
    assert [row["member"] for row in written] == ["'=1+1", *NAMES[1:]]
    assert [Decimal(row["amount"]) for row in written] == rows.amount.tolist()
    pool.payments(2025, tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text(), parse_float=Decimal) == rows.to_dict("records")
    pool.payments(2025, tmp_path / "a.xlsx")
    cells = list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.iter_rows(min_row=2))
    assert [(row[0].value, row[0].data_type) for row in cells] == [(name, "s") for name in NAMES]
    assert [row[3].value for row in cells] == list(map(float, rows.payable))
    for name, reason in (("a.csv", "exists"), ("a.pdf", "ends in .csv"), ("no/a.csv", "no folder")):
        with pytest.raises(InputError, match=reason):
            pool.payments(out=tmp_path / name)


def test_a_letter_gives_the_new_pension_and_why(pool, tmp_path):
    """One of five died where q was 0.2, so mortality changes nothing, and the return alone adds 10 %."""
    files = letters(pool, tmp_path).set_index("member")
    assert sorted(files.index) == sorted([*NAMES, "saver"])
    assert len(list(tmp_path.iterdir())) == 14
    head, old, new = pool.status()["head"][0], *(due(pool, year, "payable")["007", "pension"] for year in (2025, 2026))
    assert [len(verify(tmp_path / files.statement[name], head)) for name in NAMES] == [2, 2, 2, 2, 1]
    letter, inherited = text_of(tmp_path / files.letter["007"]), (100_000 - old) * Decimal("1.1") / 4
    assert f"From January 2026 your pension is {new:,.2f} a year." in letter
    assert f"assumed +10.00 % +{round(old * Decimal('1.1'), 2) - round(old, 2):,.2f}" in letter
    assert "what was expected 0.00 % 0.00" in letter
    assert f"interest or costs +{100 * (new / old / Decimal('1.1') - 1):.2f} %" in letter
    assert f"members who died +{inherited:,.2f}" in letter
    assert "007.json" in letter
    assert head in letter.replace(" ", "")
    assert NAMES[2] in text_of(tmp_path / files.letter[NAMES[2]])
    assert "You do not draw a pension yet" in text_of(tmp_path / "saver.html")
    assert "This account ended" in text_of(tmp_path / files.letter[NAMES[-1]])

    letters(pool, tmp_path, language="de")
    german = f"{new:,.2f}".translate(str.maketrans(",.", ".,"))
    assert f"Ab Januar 2026 beträgt Ihre Rente {german} im Jahr." in text_of(tmp_path / "007.html")


def test_letters_need_a_folder_of_their_own_and_a_known_language(pool, tmp_path):
    with pytest.raises(InputError, match="holds no letters"):
        letters(pool, pool.folder)
    with pytest.raises(InputError, match="en or de"):
        letters(pool, tmp_path, language="fr")


def test_a_finished_run_has_letters_too(tmp_path):
    result = run(scenario(cohort(members=2, table="sult"), years=2), tmp_path / "run")
    letters(result, tmp_path / "letters")
    assert "In January 2026 your pension was" in text_of(tmp_path / "letters/a-1.html")


def test_the_commands(tmp_path, monkeypatch, capsys):
    def rows(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(tmp_path)
    lines(tmp_path / "e.csv", "who,event", "a-1,surrender\n")
    (tmp_path / "p.toml").write_text(
        '[market.funds]\nx = {}\ny = {}\n[[cohorts]]\nname = "a"\nage = 60\nmembers = 2\ncapital = 100\n'
        'retirement_age = 67\ntable = "de-male"\nportfolio = { x = 0.5, y = 0.5 }\n'
    )
    assert rows("operate start p.toml --out pool")[0]["period"] == "2025"
    settling = 'operate settle pool 2025 --return x=-10%,y=0.3 --events {file="e.csv",columns={member="who"}}'
    assert rows(f"{settling} --dry-run")[0]["head"] is None
    assert rows(settling)[0]["head"] == rows("operate status pool")[0]["head"]
    assert main(settling.split()) == 2
    assert rows("operate payments pool") == [{"member": "a-1", "kind": "surrender", "amount": 110, "payable": 110}]
    assert rows("operate recoveries pool") == []
    assert [row["letter"] for row in rows("statement pool --all --out letters")] == ["a-1.html", "a-2.html"]
    assert main(["operate", "close", "pool"]) == 0
    assert re.search("state +closed", capsys.readouterr().out)


@pytest.mark.slow
@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_the_longest_letter_prints_on_three_pages(tmp_path):
    """It is in German, for a widow with a long name, and has every cause of a change."""
    couples = cohort("x" * 60, table="sult", spouse={"age": 64, "table": "sult", "share": 0.6}, capital=1e9)
    pool = OperatedPool.start(scenario(couples, pool={"escalation": 0.01}), tmp_path / "pool")
    settle(pool, 0.1, f"member,event\n{couples['name']}-1,death")
    settle(pool, 0.1, changes={"pool.interest": 0.01})
    letter = tmp_path / "letters" / letters(pool, tmp_path / "letters", language="de").letter[0]
    assert all(word in text_of(letter) for word in ("Hinterbliebenen", "Neue Annahmen", "Sonstiges"))
    flags = [flag for flag in FLAGS if "debugging" not in flag] + [f"--user-data-dir={tmp_path / 'profile'}"]
    subprocess.run([CHROMIUM, *flags, f"--print-to-pdf={tmp_path / 'a.pdf'}", letter], check=True, capture_output=True)
    assert len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "a.pdf").read_bytes())) == 3


def test_letters_and_list_speak_of_deaths_and_of_what_is_to_be_paid_back(tmp_path):
    couples = cohort("c", members=3, table="sult", spouse={"age": 64, "table": "sult", "share": 0.6})
    keys = scenario(cohort(death_benefit=0.5), couples, pool={"periods_per_year": 4})
    pool = OperatedPool.start(keys, tmp_path / "pool")
    settle(pool, 0.1)
    settle(pool, events="member,event\nc-1,spouse_death")
    settle(pool)
    booked = settle(pool, events="member,event,date\na-1,death,2025-08-01\nc-2,death,").attrs["booked"]
    assert [row["meaning"] for row in booked] == ["goes to the heirs", "the spouse holds on"]
    debt = due(pool, "2025-04", "payable")["a-1", "pension"]
    assert f"{debt} of pensions were paid after the death of a-1" in pool.payments().attrs["notes"][1]

    letters(pool, tmp_path / "out", currency="€", name="Bakers' fund")
    dead, alone, widow = (text_of(tmp_path / f"out/{name}.html") for name in ("a-1", "c-1", "c-2"))
    assert f"€{debt} too much was paid" in dead
    assert "Bakers' fund" in dead
    assert "Why your pension changed" not in dead
    old, new = (due(pool, period, "payable")["c-1", "pension"] for period in ("2025-02", "2025-03"))
    assert "We recorded the death of your spouse in June 2025." in alone
    assert f"went from €{old:.2f} to €{new:.2f} in July 2025" in alone
    assert widow.index("sympathy") < widow.index("From January 2026") < widow.index("since the end of December 2025")
    assert dead.index("sympathy") < dead.index("We are sorry to have to") < dead.index("too much was paid")
