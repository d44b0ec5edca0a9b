"""The operator's side of the ledger contract: pages, the answer that is read back, and going on later."""

import json
from dataclasses import replace

import pytest

from ledger.chains.build import named_build
from ledger.chains.chain import MAX_GAS, operator
from ledger.chains.connection import connect
from ledger.chains.outbox import Outbox
from ledger.client import PAGE, Ledger
from ledger.errors import CheckError
from ledger.formats.codec import packing
from ledger.formats.codec.logs import Reader
from ledger.formats.descriptions import NEWEST
from ledger.model.records import ONE, Endings, Moves, Opened
from simulator.drivers.engine import simulate
from simulator.inputs.load import load_scenario
from simulator.settlement import terms_of
from tests.pools import busy, cohort, scenario

ROOT, SEAL = bytes(range(32)), bytes(range(1, 33))


def books_of(keys):
    loaded = load_scenario(keys)
    return [step.settlement.books for step in simulate(loaded, terms=terms_of(loaded))]


def openings(books):
    return tuple(Opened(*row[:3]) for row in books.accounts)


def record(ledger, *periods):
    recorded = []
    for books in periods:
        ledger.open(books.terms, openings(books), ROOT)
        recorded.append(ledger.settle(books, ROOT))
    return recorded


class Watched(Outbox):
    """Keeps each call with its receipt."""

    def __init__(self, chain):
        super().__init__(operator(chain, None))
        self.calls = []

    def send(self, call, to, data, **keywords):
        self.calls.append((data, super().send(call, to, data, **keywords)))
        return self.calls[-1][1]


@pytest.fixture
def chain():
    with connect(None) as chain:
        yield chain


@pytest.fixture(scope="module")
def periods():
    return books_of(busy(years=3, pool={"rule": "corridor"}))


def test_the_head_does_not_depend_on_the_pages(chain, periods):
    class Narrow(Watched):
        def choose(self, to, candidates):
            return len(list(candidates)) - 1

    outboxes, heads = (Watched(chain), Narrow(chain)), set()
    for outbox in outboxes:
        ledger = Ledger.create(outbox, periods[0].terms)
        record(ledger, *periods[:2])
        heads.add(ledger.close(SEAL))
    assert len(heads) == 1
    assert len(outboxes[0].calls) == 6 < len(outboxes[1].calls)


def test_the_read_functions_of_format_1_answer_on_a_closed_ledger(chain, periods):
    ledger = Ledger.create(Watched(chain), periods[0].terms)
    record(ledger, *periods)
    head, last, old = ledger.close(SEAL), periods[-1], named_build("Ledger-1")

    def ask(function, *arguments):
        return old.result(function, chain.call(ledger.address, old.calldata(function, *arguments)))

    assert (ask("head"), ask("year"), ask("roots", 2026), ask("roots", 2028)) == (head, 2028, ROOT, bytes(32))
    assert (ask("terms"), ask("adjustment"), ask("reserves")) == (last.terms[:15], last.adjustment, last.reserves[:3])
    assert [ask("account", row.account) for row in last.accounts] == [row.closing[:4] for row in last.accounts]
    assert ask("account", 99) == (0, 0, 0, 0)


def test_a_ledger_goes_on_from_plain_data_on_a_new_chain(chain, periods, tmp_path):
    whole = Ledger.create(Watched(chain), periods[0].terms)
    expected = record(whole, *periods[:2])[-1], whole.close(SEAL)

    def command(saved, step):
        with connect(None) as new:
            outbox = Outbox(operator(new, None), tmp_path / "ledger.jsonl", saved and saved["outbox"])
            ledger = Ledger.resume(outbox, saved["ledger"]) if saved else Ledger.create(outbox, periods[0].terms)
            answers.append(step(ledger))
            saved = {"ledger": ledger.save(), "outbox": outbox.checkpoint(ledger.address, ledger.slots())}
        return json.loads(json.dumps(saved))

    answers = []
    saved = command(None, lambda ledger: record(ledger, periods[0]))
    saved = command(saved, lambda ledger: ledger.open(periods[1].terms, openings(periods[1]), ROOT))
    saved = command(saved, lambda ledger: ledger.settle(periods[1], ROOT))
    command(saved, lambda ledger: ledger.close(SEAL))
    recorded, head = expected
    assert answers[2:] == [recorded._replace(opening=None), head], "only who reads the whole journal has the opening"


def test_a_reader_follows_amended_terms_an_open_period_and_its_close(chain, periods):
    outbox, amended = Watched(chain), replace(periods[1], terms=periods[1].terms._replace(manifest=7))
    ledger = Ledger.create(outbox, periods[0].terms, page=2)
    recorded = record(ledger, periods[0], amended)
    ledger.open(amended.terms, openings(periods[2]), ROOT)

    reader = Reader(ledger.build, ledger.format)
    assert [period for call in outbox.calls if (period := reader.take(*call))] == recorded
    assert (reader.first_terms.manifest, reader.terms.manifest) == (0, 7)
    assert (reader.period, reader.opened) == (periods[2].period, openings(periods[2]))
    assert sum(period.gas for period in recorded) + sum(gas for _, gas in reader.spent) == sum(
        receipt.gas for _, receipt in outbox.calls[1:]
    )
    taken, head = len(outbox.calls), ledger.close(SEAL)
    assert [reader.take(*call) for call in outbox.calls[taken:]] == [None] * (len(outbox.calls) - taken)
    assert (reader.opened, reader.seal, reader.final_head) == (None, SEAL, head)


def test_a_reader_refuses_a_call_that_the_contract_took_in_another_encoding(chain, periods):
    outbox = Watched(chain)
    ledger = Ledger.create(outbox, periods[0].terms)
    outbox.send(
        "open_period", ledger.address, ledger.build.calldata("open_period", 2025, True, ROOT, []) + ROOT, year=2025
    )
    reader = Reader(ledger.build, ledger.format)
    reader.take(*outbox.calls[0])
    with pytest.raises(CheckError, match="plain encoding"):
        reader.take(*outbox.calls[1])


def test_books_that_differ_by_a_millionth_are_named(chain, periods):
    first, *others = periods[0].accounts
    wrong = first._replace(opening=first.opening._replace(pensions=first.opening.pensions + 1))
    ledger = Ledger.create(Watched(chain), periods[0].terms)
    with pytest.raises(CheckError, match=r"in 2025 the books have Opening.* for account 0, but the contract has"):
        record(ledger, replace(periods[0], accounts=(wrong, *others)))


@pytest.mark.parametrize("moves", [Moves(paid_in=2**84), Moves(premiums=-1), Moves(moved_members=2**31)])
def test_a_figure_never_runs_into_its_neighbour(moves):
    with pytest.raises(OverflowError):
        NEWEST.opening_words.pack(moves)


def test_many_cohorts_of_the_dearest_kind_stay_well_under_the_gas_cap(fastest_chain):
    funds = {f"fund-{number}": {"expected_return": 0.03} for number in range(12)}
    spouse = {"age": 68, "table": "short", "share": 0.6}
    blocks = [cohort(f"c{n}", age=68, members=6, portfolio="all", spouse=spouse) for n in range(2 * PAGE)]
    portfolios = {"all": dict.fromkeys(funds, 0.08) | {"fund-0": 0.12}}
    (books,) = books_of(
        scenario(*blocks, years=1, pool={"rule": "overlay"}, market={"funds": funds}, portfolios=portfolios)
    )
    assert all(row.endings != Endings() and row.basis.q < ONE for row in books.accounts[:5])
    assert sum(len(packing.on_page(row, NEWEST)) for row in books.accounts[:PAGE]) > NEWEST.words_a_page

    with connect(fastest_chain) as chain:
        outbox = Watched(chain)
        ledger = Ledger.create(outbox, books.terms)
        record(ledger, books)
        ledger.close(SEAL)
    assert max(receipt.gas for _, receipt in outbox.calls) < MAX_GAS * 0.6
    assert max(len(data) for data, _ in outbox.calls) < 2**16
