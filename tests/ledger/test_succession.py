"""A head that binds the opening, a change of key and an upgrade: as the client sends them and the replay follows."""

import shutil
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import pytest

from ledger import client
from ledger.auditing.evidence import Evidence
from ledger.auditing.heads import check_earlier_head, check_head, check_signer
from ledger.chains.build import named_build
from ledger.chains.chain import Reverted, Sender
from ledger.chains.connection import connect
from ledger.chains.keys import development_account
from ledger.chains.outbox import Outbox
from ledger.client import Ledger
from ledger.findings import Findings
from ledger.folder import JOURNAL
from ledger.formats.codec import head as heads
from ledger.formats.codec.logs import UpgradeError
from ledger.formats.descriptions import FORMAT_2, FORMAT_3
from ledger.formats.readers import FORMATS
from ledger.model.records import Opened
from ledger.register.writer import Register
from ledger.replay import journal_format, replay
from simulator.drivers.engine import simulate
from simulator.drivers.operation import recording
from simulator.inputs.load import load_scenario
from simulator.settlement import terms_of
from tests.ledger.forgery import objections
from tests.operation import story
from tests.pools import busy, cohort, scenario
from tests.test_stored import STORED
from tontine import OperatedPool, audit

ROOT = bytes(range(32))
OLD_KEY, NEW_KEY, STRANGER = (development_account(number).address.lower() for number in (1, 2, 3))


def books_of(keys, most=4):
    loaded = load_scenario(keys)
    return [step.settlement.books for step in islice(simulate(loaded, terms=terms_of(loaded)), most)]


@pytest.fixture(scope="module")
def periods():
    return books_of(busy(years=3, pool={"rule": "corridor"}))


@pytest.fixture
def chain():
    with connect(None) as chain:
        yield chain


def new_ledger(chain, folder, terms, format):
    folder.mkdir(exist_ok=True)
    return Ledger.create(Outbox(Sender(chain, development_account(1)), folder / JOURNAL), terms, format=format)


def open_period(ledger, books, root=ROOT):
    rows = [Opened(*row[:3]) for row in books.accounts]
    ledger.open(books.terms, rows, root if ledger.format.binds_opening else None)


def record(ledger, *periods):
    recorded = []
    for books in periods:
        open_period(ledger, books)
        recorded.append(ledger.settle(books, ROOT))
    return recorded


def sign_with(ledger, key):
    ledger.outbox.sender = Sender(ledger.outbox.sender.chain, development_account(key))


def with_a_friend(books):
    first, *others = books.accounts
    moves = first.moves._replace(entrants=first.moves.entrants + 1, paid_in=first.moves.paid_in + 10**9)
    return replace(books, accounts=(first._replace(moves=moves), *others))


def replayed(folder, format=3):
    findings = Findings()
    result = replay(folder, FORMATS[format], findings, may_be_open=True)
    return result, [f"{finding.check}: {finding.found}" for finding in findings.all()]


def checked(check, result, **known):
    findings = Findings()
    evidence = Evidence(None, FORMATS[3], None, replayed=result, not_proved={"signer": "?"}, **known)
    check(evidence, findings)
    return findings


@pytest.mark.parametrize("settled", [0, 1])
@pytest.mark.parametrize("cheat", ["accounts", "root", "terms"])
def test_another_opening_cannot_stand_under_the_head_that_was_printed(tmp_path, periods, settled, cheat):
    def history(folder, books, root):
        with connect(None) as chain:
            ledger = new_ledger(chain, tmp_path / folder, periods[0].terms, FORMAT_3)
            record(ledger, *periods[:settled])
            open_period(ledger, books, root)
        return ledger.head, replayed(tmp_path / folder)[0]

    books = periods[settled]
    printed, honest = history("honest", books, ROOT)
    others = {"accounts": with_a_friend(books), "terms": replace(books, terms=books.terms._replace(asset_cost=1))}
    _, forged = history("forged", others.get(cheat, books), bytes(32) if cheat == "root" else ROOT)
    for check, known in ((check_head, {"head": printed}), (check_earlier_head, {"earlier_head": printed})):
        assert not checked(check, honest, **known).all()
        assert checked(check, forged, **known).all()


@pytest.mark.parametrize("upgraded", [False, True])
def test_a_friend_in_the_last_opening_fails_the_printed_head_once_the_pool_is_upgraded(tmp_path, monkeypatch, upgraded):
    """The operator does a settlement again, with the same salts. Format 2 lets that pass, and its audit says so."""
    monkeypatch.setattr(recording, "Register", lambda path, _, format: Register(path, 1, format))
    honest = OperatedPool(shutil.copytree(STORED / "format-2-operated" / "pool", tmp_path / "honest"))
    if upgraded:
        honest.upgrade()
    forged = OperatedPool(shutil.copytree(honest.folder, tmp_path / "forged"))
    entrants = "member,age,sex,capital\nnewcomer,71,f,50000"
    printed = story.settle(honest, 0.01, members=entrants)["head"][0]
    story.settle(forged, 0.01, members=f"{entrants}\nfriend,71,f,50000")
    assert audit(honest, head=printed).passed

    result = audit(forged, head=printed)
    assert objections(result).count("head") == upgraded
    assert ("a head of format 2 does not bind them" in result.summary()) != upgraded
    story.settle(forged, "15.6%")
    assert objections(audit(forged, earlier_head=printed)).count("earlier-head") == upgraded


def test_an_upgrade_and_a_new_key_keep_the_books_and_every_head(chain, tmp_path, periods):
    ledger = new_ledger(chain, tmp_path, periods[0].terms, FORMAT_2)
    had = [ledger.head]
    (first,) = record(ledger, periods[0])
    open_period(ledger, periods[1])
    had.append(ledger.head)

    seal = ledger.upgrade(FORMAT_3)
    had.append(heads.closed_head(first.head, seal))
    open_period(ledger, periods[1])
    digest = heads.opening_digest(periods[1].terms, periods[1].accounts, FORMAT_3)
    had.append(heads.opened_head(had[-1], 2026, ROOT, digest))
    ledger.hand_over(NEW_KEY)
    had.append(heads.handed_head(had[-1], NEW_KEY))
    sign_with(ledger, 2)
    second = ledger.settle(periods[1], ROOT)  # It raises unless balances and reserves have come along.
    assert second.head == heads.next_head(had[-1], 2026, ROOT, heads.period_digest(periods[1], FORMAT_3))
    open_period(ledger, periods[2])

    result, faults = replayed(tmp_path)
    assert (faults, result.head, result.contract) == ([], ledger.head, ledger.address)
    assert result.reader.periods == [first, second]
    assert (first.format, second.format) == (FORMAT_2, FORMAT_3)
    assert result.operators == [OLD_KEY, NEW_KEY]
    assert journal_format(tmp_path).number == 3
    for head in had:
        assert not checked(check_earlier_head, result, earlier_head=head).all()
    assert any("recipient" in fault for fault in replayed(tmp_path, format=2)[1])


def test_an_opening_in_other_words_than_its_accounts_give_is_refused(chain, tmp_path, periods):
    """No statement could lead to the head of such an opening."""
    ledger = new_ledger(chain, tmp_path, periods[0].terms, FORMAT_3)
    stray_word = 11 << 252
    data = ledger.build.calldata("open_period", 2025, True, ROOT, [stray_word])
    ledger.outbox.send("open_period", ledger.address, data, year=2025, period=1)
    (fault,) = replayed(tmp_path)[1]
    assert "encoding" in fault


def test_the_present_key_is_the_signer_and_a_former_one_draws_a_warning(chain, tmp_path, periods):
    ledger = new_ledger(chain, tmp_path, periods[0].terms, FORMAT_3)
    open_period(ledger, periods[0])
    ledger.hand_over(NEW_KEY)
    result, _ = replayed(tmp_path)
    outcomes = [checked(check_signer, result, signer=key) for key in (NEW_KEY, OLD_KEY, STRANGER)]
    assert [(len(outcome.all()), len(outcome.warnings)) for outcome in outcomes] == [(0, 0), (0, 1), (1, 0)]

    with pytest.raises(Reverted, match="only the operator"):
        ledger.settle(periods[0], ROOT)
    assert replayed(tmp_path)[1] == [f"line 4: signer: {OLD_KEY}"]


@pytest.mark.parametrize(
    ("cheat", "fault"),
    [
        ("balances", "a successor with other balances"),
        ("opening", "another opening of 2026"),
        ("seal", "a close that does not name the successor"),
        ("unfinished", "an upgrade that is unfinished"),
        ("stranger", "a contract that does not succeed the ledger"),
        ("rival", "a further successor"),
        ("none at all", "build of format 3: Ledger-2"),
    ],
)
def test_the_replay_refuses_an_upgrade_that_is_not_whole(chain, tmp_path, periods, monkeypatch, cheat, fault):
    ledger = new_ledger(chain, tmp_path, periods[0].terms, FORMAT_2)
    record(ledger, periods[0])
    open_period(ledger, periods[1])
    if cheat == "balances":
        monkeypatch.setattr(client, "balances_hash", lambda balances: ROOT)
    if cheat == "seal":
        monkeypatch.setattr(client, "succession_seal", lambda address: ROOT)
    with suppress(UpgradeError):  # The client reads its own calls as an audit does, but only once they are mined.
        if cheat in ("balances", "opening", "seal", "unfinished"):
            ledger.upgrade(FORMAT_3)
        if cheat == "opening":
            open_period(ledger, with_a_friend(periods[1]))
    if cheat in ("stranger", "rival"):
        build = named_build(FORMAT_3.build)
        predecessor = [ledger.address] if cheat == "rival" else []
        for _ in range(2):
            data = build.deployment(*FORMAT_3.creation(ledger.terms, *predecessor))
            ledger.outbox.send("deploy", None, data, year=2026, period=1)
    result, (found,) = replayed(tmp_path)
    assert fault in found
    assert result.head is None


@pytest.mark.parametrize(
    "keys",
    [
        "default",
        scenario(cohort("one", age=68, members=5), years=1, pool={"periods_per_year": 12}),
        busy(years=1, pool={"periods_per_year": 12, "rule": "corridor"}),
    ],
    ids=["default", "one cohort, monthly", "corridor, monthly"],
)
def test_a_period_without_new_facts_costs_at_most_5_per_cent_more_gas(chain, tmp_path, keys):
    periods = books_of(keys)
    before, now = (
        record(new_ledger(chain, tmp_path / format.build, periods[0].terms, format), *periods)
        for format in (FORMAT_2, FORMAT_3)
    )
    assert max(new.gas / old.gas for old, new in zip(before, now, strict=True)) <= 1.05
