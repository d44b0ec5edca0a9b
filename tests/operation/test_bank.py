"""The file for the bank: who is paid what, under which identifiers, and what is refused."""

import csv
import re
from decimal import Decimal
from xml.etree import ElementTree

import pytest

from simulator import InputError, OperatedPool, audit
from simulator.cli import main
from simulator.inputs.payees import divided, read_payees, read_sender
from tests.conftest import SHARED, needs_shared
from tests.operation.story import contents, due, settle
from tests.pools import cohort, scenario


def iban(number, country="DE", digits=18):
    """Return an IBAN with the check digits of ISO 7064."""
    account = f"{number:0{digits}}"
    letters = "".join(str(ord(letter) - 55) for letter in country)
    return f"{country}{98 - int(f'{account}{letters}00') % 97:02}{account}"


PAYEES = f"""\
member,name,iban,role,share,bic
old-1,Otto Tot,{iban(1)},,,
old-1,Erbe Eins,{iban(2)},heir,1/3,
old-1,Erbe Zwei,{iban(3)},heir,1/3,
old-1,=Erbe Drei,{iban(4)},heir,1/3,
old-2,Jürgen Groß & <Søn> Łoś,{iban(5)},,,COBADEFFXXX
old-3,{"Lang " * 20},{iban(6)},,,
pair-1,Paul Paar,{iban(7)},,,
pair-1,Wilma Paar,{iban(8)},widow,,
saver-1,Firma,{iban(9)},payer,,
"""
SENDER = 'name = "Kasse Köln"\niban = "DE89 3704 0044 0532 0130 00"\n'
DEATHS = "member,event,date\nold-1,death,2025-05-20\npair-1,death,2025-05-20\nsaver-1,death,2025-02-01"


def started(folder):
    keys = scenario(
        cohort("old", table="sult", members=3, capital=100_001, death_benefit=0.3),
        cohort("pair", table="sult", members=1, capital=90_000, spouse={"age": 64, "table": "sult", "share": 0.6}),
        cohort("saver", table="sult", members=2, age=50, retirement_age=67, premium=1200),
        pool={"rule": "homogeneous", "periods_per_year": 4, "interest": 0.02},
    )
    return OperatedPool.start(keys, folder / "pool")


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    """A pool whose open list has a widow's pension and a death benefit, and in which a premium is to go back."""
    pool = started(tmp_path_factory.mktemp("bank"))
    settle(pool, 0.01)
    settle(pool, 0.01, DEATHS)
    return pool


def pay(pool, folder, period=None, payees=PAYEES, sender=SENDER, out="bank.xml", **options):
    (folder / "payees.csv").write_text(payees, "utf-8")
    (folder / "sender.toml").write_text(sender, "utf-8")
    sepa = {"sender": folder / "sender.toml", "date": "2025-07-01"} if str(out).endswith(".xml") else {}
    return pool.payments(period, folder / out, overwrite=True, payees=folder / "payees.csv", **sepa | options)


def texts(folder, path):
    steps = "/".join(f"{{*}}{step}" for step in path.split("/"))
    return [element.text for element in ElementTree.parse(folder / "bank.xml").iterfind(f".//{steps}")]


def paid(folder):
    return dict(zip(texts(folder, "CdtrAcct/Id/IBAN"), map(Decimal, texts(folder, "InstdAmt")), strict=True))


def test_the_widow_and_the_heirs_are_paid_in_their_own_names(pool, tmp_path):
    before = contents(pool.folder)
    table = pay(pool, tmp_path)
    listed = due(pool, column="payable")
    transfers = paid(tmp_path)
    heirs = [transfers.pop(iban(number)) for number in (2, 3, 4)]
    assert sum(heirs) == listed["old-1", "death_benefit"]
    assert max(heirs) - min(heirs) <= Decimal("0.01")
    members = {5: "old-2", 6: "old-3", 8: "pair-1"}
    assert transfers == {iban(number): listed[member, "pension"] for number, member in members.items()}
    assert texts(tmp_path, "CtrlSum") == [str(sum(listed.values()))] * 2
    assert texts(tmp_path, "NbOfTxs") == ["6", "6"]
    assert {"Wilma Paar", "Juergen Gross + .Son. Los", ("Lang " * 14).strip()} < set(texts(tmp_path, "Cdtr/Nm"))
    assert "is cut to" in table.attrs["warnings"][0]
    assert contents(pool.folder) == before


def test_the_audit_holds_the_file_against_the_list(pool, tmp_path):
    files = {"bank_file": tmp_path / "bank.xml", "payees": tmp_path / "payees.csv"}
    pay(pool, tmp_path)
    assert audit(pool, **files).passed
    pay(pool, tmp_path, leave_out="old-2")
    assert not audit(pool, **files).passed


@needs_shared
@pytest.mark.parametrize("name", ["pain.001.001.09.xsd", "pain.001.001.09_GBIC_5.xsd"])
def test_the_file_passes_the_schemas(name, pool, tmp_path):
    schema = pytest.importorskip("xmlschema").XMLSchema(SHARED / "schemas" / name)
    pay(pool, tmp_path)
    schema.validate(tmp_path / "bank.xml")
    sender = SENDER + 'bic = "COBADEFF"\naddress = ["Parkweg 1", "50667 Köln"]\ntown = "Köln"\ncountry = "de"'
    pay(pool, tmp_path, payees=PAYEES.replace(iban(5), "CH93 0076 2011 6238 5295 7"), sender=sender)
    schema.validate(tmp_path / "bank.xml")


def test_a_list_gives_the_same_bytes_after_deaths_and_a_new_basis(tmp_path):
    pool = started(tmp_path)
    pay(pool, tmp_path)
    first = (tmp_path / "bank.xml").read_bytes()
    identifiers = texts(tmp_path, "MsgId") + texts(tmp_path, "EndToEndId")
    settle(pool, 0, "member,event\nold-1,death\npair-1,death", changes={"pool.interest": 0.01})
    pay(pool, tmp_path, "2025-01")
    assert (tmp_path / "bank.xml").read_bytes() == first
    pay(pool, tmp_path, "2025-01", payees=PAYEES.replace(iban(1), iban(11)), date="2025-08-01")
    assert texts(tmp_path, "MsgId") + texts(tmp_path, "EndToEndId") == identifiers
    pay(pool, tmp_path)
    identifiers += texts(tmp_path, "MsgId") + texts(tmp_path, "EndToEndId")
    assert len(set(identifiers)) == len(identifiers) == 12


def test_whoever_is_left_out_can_be_held_and_their_heirs_get_the_release(tmp_path):
    pool = started(tmp_path)
    owed = due(pool, column="payable")["old-1", "pension"]
    without = "".join(line for line in PAYEES.splitlines(keepends=True) if "old-1" not in line)
    assert "still owed" in pay(pool, tmp_path, payees=without, leave_out=["old-1"]).attrs["warnings"][0]
    settle(pool, 0, "member,event,date\nold-1,returned,2025-01-02")
    assert "old-1" not in set(pay(pool, tmp_path, payees=without).member)
    settle(pool, 0, "member,event\nold-1,death\nold-1,release")
    released = pay(pool, tmp_path).query("kind == 'released'")
    assert list(released.role) == ["heir"] * 3
    assert abs(sum(released.amount) - owed - due(pool, "2025-02")["old-2", "pension"]) < Decimal("0.01")


def test_an_amount_of_nothing_is_left_out(pool, tmp_path):
    shares = PAYEES.replace("1/3", "0.0000001", 1).replace("1/3", "0.4999999", 1).replace("1/3", "50%")
    pay(pool, tmp_path, payees=shares, period=None)
    assert iban(2) not in paid(tmp_path)
    assert sum(paid(tmp_path).values()) == sum(due(pool, column="payable").values())


def test_a_premium_from_after_the_death_goes_back_once(pool, tmp_path):
    assert any("300.00 came in after the death of saver-1" in note for note in pay(pool, tmp_path).attrs["notes"])
    identifier = texts(tmp_path, "MsgId")
    pay(pool, tmp_path, refunds=True)
    assert paid(tmp_path) == {iban(9): 300}
    assert texts(tmp_path, "MsgId") != identifier
    with pytest.raises(InputError, match="nothing to send"):
        pay(pool, tmp_path, "2025-02", refunds=True)


def test_a_csv_file_has_the_payees_as_text(pool, tmp_path):
    pay(pool, tmp_path, out="bank.xlsx")
    arguments = ["--payees", str(tmp_path / "payees.csv"), "--out", str(tmp_path / "bank.csv")]
    assert main(["operate", "payments", str(pool.folder), *arguments]) == 0
    rows = {row["iban"]: row for row in csv.DictReader((tmp_path / "bank.csv").read_text("utf-8").splitlines())}
    assert rows[iban(4)]["name"] == "'=Erbe Drei"
    assert rows[iban(8)]["reference"] == "Pension 2025-03 pair-1"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("pair-1,Wilma", "other,Wilma", "no row for 'pair-1' with the role spouse"),
        (iban(5), iban(5)[:-1] + "6", "line 6: the IBAN DE"),
        (iban(5), iban(5, digits=17), "has 21 characters, but one of DE has 22"),
        (iban(5), iban(5, "TR", 22), "no IBAN of a SEPA country"),
        (iban(5), iban(5, "CH", 17), "needs the sender's address"),
        (iban(5), "", "has no account"),
        ("COBADEFFXXX", "COBA", "is no BIC"),
        ("Wilma Paar", "Вильма", "Latin letters"),
        ("widow", "", "already"),
        ("1/3", "1/4", "add up to 0.75"),
        ("1/3", "some", "is no share"),
    ],
)
def test_a_faulty_payee_is_refused(old, new, message, pool, tmp_path):
    with pytest.raises(InputError, match=re.escape(message)):
        pay(pool, tmp_path, payees=PAYEES.replace(old, new))
    assert not (tmp_path / "bank.xml").exists()


def test_a_faulty_order_is_refused(pool, tmp_path):
    for options, message in [
        ({"out": pool.folder / "bank.xml"}, "in the pool's folder"),
        ({"date": None}, "Give `date=`"),
        ({"date": "1.7.2025"}, "a day such as"),
        ({"out": "bank.csv", "date": "2025-07-01"}, "only a SEPA file"),
        ({"leave_out": ["nobody"]}, "not on this list"),
        ({"sender": 'name = "Fund"'}, "has no iban"),
        ({"sender": SENDER + 'town = "Bonn"'}, "two letters"),
        ({"sender": SENDER + 'emial = "a"'}, "email"),
    ]:
        with pytest.raises(InputError, match=message):
            pay(pool, tmp_path, **options)


def test_spare_cents_go_to_the_largest_remainders(tmp_path):
    (tmp_path / "p.csv").write_text("member;name;role;share\na;A;heir;12,5\na;B;heir;50\na;C;heir;37,5\n")
    assert divided(102, read_payees(tmp_path / "p.csv").of("a", "heir")) == [13, 51, 38]


def test_a_sender_for_letters_needs_no_account(tmp_path):
    (tmp_path / "s.toml").write_text('name = "Fund"\naddress = "Parkweg 1\\n50667 Bonn"')
    assert read_sender(tmp_path / "s.toml").address == ("Parkweg 1", "50667 Bonn")


@pytest.mark.parametrize(("date", "message"), [("2025-03-25", "same member, date and amount"), ("", "standing")])
def test_a_payroll_is_credited_again_only_when_that_is_meant(date, message, tmp_path):
    pool = started(tmp_path)
    payroll = f"member,event,date,amount\nsaver-1,contribution,{date},250.10\nsaver-2,contribution,{date},80"
    settle(pool, 0, payroll)
    before = contents(pool.folder)
    with pytest.raises(InputError, match=message):
        settle(pool, 0, payroll)
    assert contents(pool.folder) == before
    booked = settle(pool, 0, again=tmp_path / "events.csv").attrs["booked"]
    assert sum(row["amount"] for row in booked) == Decimal("330.10")
    settle(pool, 0, payroll.replace("-03-", "-09-") if date else payroll.replace("80", "81"))


@pytest.mark.parametrize(
    ("day", "is_doubted"),
    [("2024-07-01", True), ("2025-05-31", True), ("2025-06-30", False), ("2025-09-30", False), ("2025-10-01", True)],
)
def test_a_day_far_from_the_third_quarter_is_warned_of(pool, tmp_path, day, is_doubted):
    warnings = pay(pool, tmp_path, date=day).attrs["warnings"]
    assert any("Check --date" in warning for warning in warnings) == is_doubted
