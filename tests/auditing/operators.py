"""A small operated pool in either format, and what a dishonest operator does to its files."""

from simulator import OperatedPool, audit, letters
from simulator.drivers.runs import writing
from tests.auditing.cheating import patched
from tests.ledger.forgery import lines, sign_manifest
from tests.operation import story
from tests.operation.test_bank import iban

HEADER = "member,age,sex,capital"
MEMBERS = "anna,80,f,200000\nberta,80,f,150000.55\nclara,80,f,90000\ndora,80,f,50000\n"
EVENTS = "member,event,date"


def keys(folder, **more):
    folder.mkdir(exist_ok=True)
    members = story.lines(folder / "first.csv", HEADER, MEMBERS)
    return {"start_year": 2027, "pool": {"interest": 0.02, "periods_per_year": 4, "members": members}, **more}


def started(folder, format=3, **more):
    with patched((writing, "FORMAT", format)):
        return OperatedPool.start(keys(folder, **more), folder / "pool")


def audited(pool, more=None, **given):
    """An audit with all that the auditor had before any later file."""
    return audit(pool, head=pool.status()["head"][0], scenario=keys(pool.folder.parent, **(more or {})), **given)


def own_file(pool, header, rows):
    return story.lines(pool.folder.parent / f"own-{len(header)}.csv", header, rows + "\n")


def signed_edit(pool, file, change):
    lines(file, change)(pool.folder)
    sign_manifest(pool.folder)


def late_death(folder, format=3):
    """Anna dies in the first quarter, which is booked in the second."""
    pool = started(folder, format)
    story.settle(pool)
    story.settle(pool, events=f"{EVENTS}\nanna,death,2027-02-10")
    return pool


def invented_recovery(folder):
    pool = started(folder)
    signed_edit(
        pool, "payments/recoveries.csv", lambda rows: [*rows, b"anna,2026-04,2027-01,2027-01,9.00,9.00,pension\n"]
    )
    return pool


def surrender(folder):
    pool = started(folder)
    story.settle(pool, events=f"{EVENTS}\nclara,surrender,2027-02-10")
    return pool


def table_set(folder):
    pool = started(folder)
    story.settle(pool, changes={"tables.de-female.scale": 3})
    return audit(pool)


def stranger_on_the_open_list_of_format_2(folder):
    pool = started(folder, 2)
    story.settle(pool)
    signed_edit(pool, "payments/2027-02.csv", lambda rows: [*rows, b"stranger,pension,250000.000000,250000.00\n"])
    return audit(pool)


def entrant_of_no_file(folder):
    pool = started(folder)
    story.settle(pool, members=f"{HEADER}\nfriend,80,f,5000")
    return audited(pool, members=own_file(pool, HEADER, "other,80,f,5000"))


def altered_letter(folder, format=3):
    pool = started(folder, format)
    story.settle(pool)
    letters(pool, folder / "sent")
    pension = f"{story.due(pool)['anna', 'pension']:,.2f}".encode()
    assert pension in (folder / "sent" / "anna.html").read_bytes()
    lines("anna.html", lambda rows: [row.replace(pension, b"9,999.99") for row in rows])(folder / "sent")
    return audit(pool, letters=folder / "sent")


def bank_files(pool, change=dict):
    """Berta shares her account with Clara, and Anna has an heir. `change` alters the amounts by account's number."""
    owed = {member: amount for (member, _), amount in story.due(pool, column="payable").items()}
    amounts = {1: owed["anna"], 3: owed["berta"] + owed["clara"], 4: owed["dora"]}
    transfers = "".join(
        f'<CdtTrfTxInf><Amt><InstdAmt Ccy="EUR">{amount}</InstdAmt></Amt>'
        f"<CdtrAcct><Id><IBAN>{iban(number)}</IBAN></Id></CdtrAcct></CdtTrfTxInf>"
        for number, amount in change(amounts).items()
    )
    file = pool.folder.parent / "sepa.xml"
    file.write_text(
        '<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pain.001.001.09">'
        f"<CstmrCdtTrfInitn><PmtInf>{transfers}</PmtInf></CstmrCdtTrfInitn></Document>"
    )
    rows = f"anna,A,{iban(1)},\nanna,B,{iban(2)},heir\nberta,C,{iban(3)},\nclara,C,{iban(3)},\ndora,D,{iban(4)},"
    return {"bank_file": file, "payees": own_file(pool, "member,name,IBAN,role", rows)}


def transfer_to_another_account(folder):
    pool = started(folder)
    return audit(pool, **bank_files(pool, lambda amounts: {**amounts, 1: 0, 99: amounts[1]}))
