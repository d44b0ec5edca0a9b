"""The letters as their readers see them: the account, the pension, the projections and the address."""

import base64
import json
import math
import re
import shutil
import subprocess
from decimal import Decimal

import pytest

from simulator import InputError, OperatedPool, audit, letters, open_run
from tests.operation.story import due, lines, settle
from tests.operation.test_documents import text_of
from tests.pools import cohort, scenario
from tests.report.browser import CHROMIUM, chromium

SPOUSE = {"age": 64, "table": "sult", "share": 0.6}
FLAT = {"q": [0.02] * 70 + [1.0], "first_age": 30}


def account_in(file):
    """Return the lines of a letter's account, by their labels."""
    table = re.search(r"<h2>(?:Your|The) account</h2>.*?</table>", file.read_text("utf-8"), re.DOTALL)[0]
    rows = re.findall(r'<th scope="row">(.*?)</th>\s*<td>(.*?)</td>', table)
    return {label: Decimal(figure.replace(",", "").replace("−", "-")) for label, figure in rows}


def projections_in(file):
    figures = re.findall(r'class="explained">.*?<td>(.*?)</td>', file.read_text("utf-8"), re.DOTALL)
    return [float(figure.replace(",", "")) for figure in figures]


def mixed_pool(folder, rule):
    """Return a pool after five quarters, in which a saver, a single pensioner and one of a couple have died."""
    keys = scenario(
        cohort("old", table="sult", members=7, capital=100_001),
        cohort("pair", table="sult", members=2, capital=90_000, spouse=SPOUSE),
        cohort("saver", table="sult", members=2, age=50, retirement_age=67, premium=1200),
        pool={"rule": rule, "periods_per_year": 4, "interest": 0.02},
        costs={"assets": 0.004, "contributions": 0.02},
        market={"expected_return": 0.04, "volatility": 0.1},
    )
    pool = OperatedPool.start(keys, folder / "pool")
    settle(pool, 0.01)
    settle(pool, 0.03)
    settle(pool, -0.02, "member,event,date\nold-1,death,2025-05-20\npair-1,death,2025-05-20\nsaver-1,death,")
    settle(pool, 0.01)
    settle(pool, 0.01)
    return pool


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    return mixed_pool(tmp_path_factory.mktemp("letters"), "overlay")


@pytest.fixture(scope="module")
def corridor(tmp_path_factory):
    return mixed_pool(tmp_path_factory.mktemp("letters"), "corridor")


@pytest.mark.parametrize("which", ["pool", "corridor"])
def test_each_account_adds_up_and_names_what_is_left(which, request, tmp_path):
    files = letters(request.getfixturevalue(which), tmp_path).set_index("member")
    for member, file in files.letter.items():
        account = account_in(tmp_path / file)
        *steps, closing = account.values()
        assert sum(steps) == closing
        assert abs(account.get("Rounding to whole cents", 0)) <= Decimal("0.05")
        assert "Other changes" not in account
        assert account["Costs"] < 0
        stays = [amount for label, amount in account.items() if label.startswith("Stays in the pool")]
        assert len(stays) == (member in ("old-1", "pair-1", "saver-1"))
    assert ("Balancing" in text_of(tmp_path / "old-2.html")) == (which == "corridor")
    assert files.role[["old-1", "old-2", "pair-1", "pair-2"]].tolist() == ["heir", "member", "spouse", "member"]


def test_the_pension_is_the_one_on_the_banks_list(pool, tmp_path):
    letters(pool, tmp_path)
    payable = due(pool, None, "payable")
    assert any(payable[key] != round(amount, 2) for key, amount in due(pool).items())
    for (member, _), amount in payable.items():
        assert f"your pension is {amount:,.2f} a quarter" in text_of(tmp_path / f"{member}.html")
    paid = [due(pool, period, "payable")["old-2", "pension"] for period in ("2025-02", "2025-03", "2025-04", "2026-01")]
    assert account_in(tmp_path / "old-2.html")["Pensions"] == -sum(paid)


def test_a_corridor_pensioner_is_told_the_funding_ratio_and_the_returns(tmp_path):
    """Nobody dies where 2 % were expected to, and the fund earns 15 % where 0 was assumed."""
    keys = scenario(cohort(table="flat"), tables={"flat": FLAT}, pool={"rule": "corridor"})
    pool = OperatedPool.start(keys, tmp_path / "pool")
    settle(pool, 0.15)
    letters(pool, tmp_path / "out")
    text = text_of(tmp_path / "out/a-1.html")
    assert f"covered {100 * 1.15 * 0.98:.1f} % of the pensions" in text
    assert "Return of the whole pool, 2025 +15.00 %" in text


def saver_pool(folder, per_year=1, pool=None, **keys):
    saver = cohort(table="flat", members=2, age=40, retirement_age=60, capital=5e6, premium=120_000)
    settings = {"interest": 0.02, "periods_per_year": per_year, **(pool or {})}
    return OperatedPool.start(scenario(saver, tables={"flat": FLAT}, pool=settings, **keys), folder / "pool")


def test_a_savers_projections_match_the_closed_form(tmp_path):
    """With a constant q, capital and premiums grow geometrically, and the annuity factor is a geometric series."""
    market = {"expected_return": 0.05, "volatility": 0.1}
    costs = {"assets": 0.01, "contributions": 0.03}
    pool = saver_pool(tmp_path, market=market, costs=costs, dynamics={"rate": 0.04, "accept": [0.7, 0.5]})
    letters(pool, tmp_path / "out")

    discount = 0.98 / (1.02 * 0.99)
    annuity = (1 - discount**41) / (1 - discount)

    def pension(log_return, premium):
        growth = math.exp(log_return) * 0.99 / 0.98
        later_premiums = 0.97 * premium * 1.04 * growth * (growth**19 - 1.04**19) / (growth - 1.04)
        return ((5e6 + 0.97 * 120_000) * growth**20 + later_premiums) / annuity

    median = math.log(1.05) - 0.1**2 / 2
    bad = median - 1.644854 * 0.1 / math.sqrt(20)
    expected = [pension(median, 120_000), pension(bad, 120_000), pension(0, 120_000), pension(0, 0)]
    assert projections_in(tmp_path / "out/a-1.html") == pytest.approx(expected, abs=1)
    text = text_of(tmp_path / "out/a-1.html")
    assert "start on 1 January 2045, at the age of 60" in text
    assert f"earn {100 * math.expm1(median):.1f} % a year" in text


def test_projections_follow_the_glide_path_and_the_salary(tmp_path):
    """The saver has stocks, which earn 6 %, up to 49, and cash from 50 on."""
    saver = cohort(table="flat", age=40, retirement_age=60, capital=5e6, premium=120_000, portfolio="glide")
    keys = scenario(
        saver,
        tables={"flat": FLAT},
        pool={"interest": 0.0, "salary_growth": 0.025},
        market={"funds": {"stocks": {"expected_return": 0.06}, "cash": {"expected_return": 0.0}}},
        glide_paths={"glide": {"49": {"stocks": 1}, "50": {"cash": 1}}},
    )
    letters(OperatedPool.start(keys, tmp_path / "pool"), tmp_path / "out")
    capital = 5e6
    for year in range(20):
        capital = (capital + 120_000 * 1.025**year) * (1.06 if year < 10 else 1) / 0.98
    assert projections_in(tmp_path / "out/a-1.html")[0] == pytest.approx(capital * 0.02 / (1 - 0.98**41), abs=1)
    assert "invested as follows: 100 % stocks" in text_of(tmp_path / "out/a-1.html")


def test_a_pensioner_is_told_what_spreading_still_holds_back(tmp_path):
    """One of fifty dies, as expected. So without spreading, a loss of a tenth would take a tenth of the pension."""
    keys = scenario(cohort(table="flat", members=50, capital=1e6), tables={"flat": FLAT}, pool={"spread": 5})
    pool = OperatedPool.start(keys, tmp_path / "pool")
    settle(pool, -0.1, "member,event\na-1,death")
    letters(pool, tmp_path / "out")
    old, new = (float(due(pool, year)["a-2", "pension"]) for year in (2025, 2026))
    text = text_of(tmp_path / "out/a-2.html")
    assert f"it would lower your pension by {100 * (1 - 0.9 * old / new):.1f} %" in text
    assert "Spreading over several years" in text


def test_the_increase_is_announced_and_a_refusal_is_followed(tmp_path):
    pool = saver_pool(tmp_path, per_year=4, dynamics={"rate": 0.04, "accept": [0.7, 0.5]})
    settle(pool, events="member,event\na-2,decline")
    rows = letters(pool, tmp_path / "out")
    assert "no volatility" in rows.attrs["warnings"][0]
    silent, declining = (tmp_path / f"out/a-{number}.html" for number in (1, 2))
    assert "On 1 January 2026 your contribution rises by 4 %, to 31,200.00 a quarter" in text_of(silent)
    assert "write to us by 31 December 2025" in text_of(silent)
    assert "You have declined the increase for 2026, and will pay 30,000.00" in text_of(declining)
    assert projections_in(declining)[2] < projections_in(silent)[2]
    assert projections_in(declining)[3] == projections_in(silent)[3]


def test_an_announced_early_retirement_sets_the_date(tmp_path):
    pool = saver_pool(tmp_path, per_year=4)
    settle(pool, events="member,event,date\na-2,retirement,2030-07-01")
    letters(pool, tmp_path / "out")
    assert "planned to start on 1 July 2030" in text_of(tmp_path / "out/a-2.html")


def test_an_account_that_ended_long_ago_is_not_printed(tmp_path):
    pool = OperatedPool.start(scenario(cohort(members=3)), tmp_path / "pool")
    settle(pool, events="member,event\na-1,death")
    settle(pool, events="member,event\na-2,death")
    assert letters(pool, tmp_path / "out").to_print.tolist() == [False, True, True]
    printed = (tmp_path / "out/letters.print.html").read_text("utf-8")
    assert re.findall('data-member="(.*?)"', printed) == ["a-2", "a-3"]
    assert text_of(tmp_path / "out/a-3.html") in text_of(tmp_path / "out/letters.print.html")


def test_a_date_that_is_none_is_refused(pool, tmp_path):
    with pytest.raises(InputError, match="a day such as 2028-01-15"):
        letters(pool, tmp_path, date="15.1.28")


PAYEES = """old-1,Otto Alt,member,,Altweg 1,50667,Köln,de
old-1,Eva Alt,heir,1/3,Neuweg 2,10115,Berlin,
old-1,Tom <b>Alt</b>,heir,2/3,3 High Street,,Leeds,en
old-2,Ida Roth,member,,Ring 4,80331,München,de
pair-1,Karl Weiß,member,,Hof 5,01067,Dresden,en
pair-1,Rosa Weiß,spouse,,Hof 5,01067,Dresden,en
saver-1,Jan Jung,member,,Gasse 6,20095,Hamburg,de
nobody,No Body,member,,Gasse 7,20095,Hamburg,de
"""
SENDER = 'name = "Bakers VVaG"\naddress = ["Parkweg 1", "50667 Köln"]\n[texts.de]\noptions = "Rente ab 62."\n'


@pytest.fixture
def given(tmp_path):
    (tmp_path / "sender.toml").write_text(SENDER, "utf-8")
    payees = lines(tmp_path / "payees.csv", "member,name,role,share,street,postcode,town,language", PAYEES)
    return {"payees": payees, "sender": tmp_path / "sender.toml", "date": "2026-04-02"}


def window_of(file):
    return re.search('<p class="address">(.*?)</p>', file.read_text("utf-8"))[1]


def test_each_reader_is_addressed_under_their_own_name_and_in_their_language(pool, given, tmp_path):
    out = tmp_path / "out"
    rows = letters(pool, out, **given)
    assert window_of(out / "old-2.html") == "<bdi>Ida Roth</bdi><br>Ring 4<br>80331 München"
    for words in ("Bakers VVaG · Parkweg 1 · 50667 Köln", "2. April 2026", "Guten Tag Ida Roth,", "Rente ab 62."):
        assert words in text_of(out / "old-2.html")
    widow = text_of(out / "pair-1.html")
    assert widow.index("Dear Rosa Weiß,") < widow.index("sympathy") < widow.index("too much was paid")
    assert "Jan Jung" not in window_of(out / "saver-1.html")

    cents = int(100 * due(pool, "2025-04", "payable")["old-1", "death_benefit"])
    assert f"Your part of the death benefit is {round(cents * 2 / 3) / 100:,.2f}" in text_of(out / "old-1.heir-2.html")
    assert "Dear Tom <b>Alt</b>," in text_of(out / "old-1.heir-2.html")
    assert "Guten Tag Eva Alt," in text_of(out / "old-1.html")

    no_address, no_account, no_text = rows.attrs["warnings"]
    assert "saver-1 (heir)" in no_address
    assert "old-2" not in no_address
    assert "nobody" in no_account
    assert "no options under [texts.en]" in no_text
    assert audit(pool, letters=out).passed

    letters(pool, out)
    assert not (out / "old-1.heir-2.html").exists()


def test_addresses_stay_out_of_the_pools_folder(pool, given):
    with pytest.raises(InputError, match="no address belongs"):
        letters(pool, pool.folder / "letters", **given)


@pytest.mark.parametrize(
    ("texts", "reason"),
    [
        ('[texts]\noptions = "a"', "Put each text under"),
        ('[texts.fr]\noptions = "a"', "Put each text under"),
        ('[texts.en]\noption = "a"', "options"),
        ("[texts.en]\noptions = 1", "must be a text"),
    ],
)
def test_a_text_that_no_letter_would_show_is_refused(pool, tmp_path, texts, reason):
    with pytest.raises(InputError, match=reason):
        letters(pool, tmp_path / "out", sender=lines(tmp_path / "sender.toml", 'name = "a"', texts))


def test_couples_inherit_by_their_capital_when_one_of_them_is_bereaved(pool, tmp_path):
    """Under the overlay all who were there at the opening inherit alike, and the two couples had the same capital."""
    letters(pool, tmp_path)
    of_account = open_run(pool).cohorts.query("cohort == 'pair' and year == 2025 and period == 3").inheritance.item()
    assert of_account > 100
    for member in ("pair-1", "pair-2"):
        rows = json.loads((tmp_path / f"{member}.json").read_text("utf-8"))["rows"]
        assert float(rows[2]["inheritance"]) == pytest.approx(of_account / 2, abs=1e-5)


@pytest.mark.skipif(not (CHROMIUM and shutil.which("pdftotext")), reason="needs Chromium and pdftotext")
def test_each_printed_page_has_its_letters_member_and_its_own_number(pool, tmp_path):
    members = letters(pool, tmp_path / "post").member.tolist()
    with chromium(tmp_path / "profile") as tab:
        tab.open(tmp_path / "post" / "letters.print.html", width=1000)
        printed = base64.b64decode(tab.call("Page.printToPDF", preferCSSPageSize=True)["data"])
    text = subprocess.run(["pdftotext", "-", "-"], input=printed, capture_output=True, check=True).stdout.decode()
    pages = text.split("\f")[:-1]
    feet = [re.search(r"Member number: (\S+) · Page (\d+)", page).groups() for page in pages]
    assert len(pages) > len(members)
    for member in members:
        numbers = [int(number) for name, number in feet if name == member]
        assert numbers == list(range(1, max(numbers) + 1))
    assert [number == "1" for _, number in feet] == ["Dear " in page for page in pages]
