"""A further kind of entry is one row of the table, and a further format is a description."""

from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

import pytest

from ledger import audit, statement, verify
from ledger.formats.codec import figures, packing
from ledger.formats.descriptions import FORMAT_2
from ledger.formats.words import Layout
from ledger.model.kinds import HOLDING, KINDS, Figure, Kind, Price, Units
from ledger.model.records import Basis, Moves, Opened
from ledger.register.writer import Register
from simulator import run
from tests.pools import cohort, scenario

TOP_UP = Kind(
    code=200,
    direction=1,
    leads={HOLDING: HOLDING},
    units=Units.ANY,
    price=Price.PURCHASE,
    at_opening=True,
    figure=Figure.PAID_IN,
    column="topped_up",
    event="top_up",
)


@contextmanager
def with_top_up(kind=TOP_UP):
    """The table, with one more row after that of the entrants."""
    rows = list(KINDS.items())
    rows.insert(list(KINDS).index("entry") + 1, ("top_up", kind))
    with mock.patch.dict(KINDS, rows, clear=True):
        yield


def run_with_top_ups(folder, units_shifted=0):
    """Each member enters with three quarters of their capital, and tops up the rest at once."""
    store = Register.open

    def split(register, books, account_figures, batches, *others, **named):
        batches = list(batches)
        for place, batch in enumerate(list(batches)):
            if batch.kind == "entry" and batch.members:
                units = [each // 4 + units_shifted for each in batch.units]
                amounts = [each // 4 for each in batch.amounts]
                batches.append(batch._replace(kind="top_up", units=units, amounts=amounts))
                batches[place] = batch._replace(
                    units=[whole - part for whole, part in zip(batch.units, units, strict=True)],
                    amounts=[whole - part for whole, part in zip(batch.amounts, amounts, strict=True)],
                )
        return store(register, books, account_figures, batches, *others, **named)

    with mock.patch.object(Register, "open", split):
        return run(scenario(cohort(members=3, capital=1000), years=1), folder)


@pytest.fixture(scope="module")
def topped_up(tmp_path_factory):
    with with_top_up():
        return run_with_top_ups(tmp_path_factory.mktemp("top-up"))


def test_a_further_row_passes_the_audit_and_has_its_own_column_in_a_statement(topped_up, tmp_path):
    with with_top_up(), mock.patch.object(figures, "cohort_rows", wraps=figures.cohort_rows) as rendered:
        result = audit(topped_up.folder)
        statement(topped_up.folder, "a-1", tmp_path / "a-1.json")
        rows = verify(tmp_path / "a-1.json", topped_up.head)
    assert result.passed, result.findings
    assert rows.events[0].startswith("entry top_up")
    assert (rows.paid_in[0], rows.topped_up[0]) == (750, 250)
    assert rendered.call_count == 1, "the one period of an honest cohorts.csv is rendered once"


@pytest.mark.parametrize(
    ("change", "finding"),
    [({"figure": Figure.PREMIUMS}, "entrants' capital"), ({"since_format": 99}, "Merkle root")],
)
def test_the_audit_reads_the_row(topped_up, change, finding):
    with with_top_up(replace(TOP_UP, **change)):
        assert finding in audit(topped_up.folder).findings.to_string()


def test_a_further_row_is_held_to_its_price(tmp_path):
    with with_top_up():
        made = run_with_top_ups(tmp_path / "run", units_shifted=10**12)
        assert "money of top_up of a-1" in audit(made.folder).findings.to_string()


def test_no_two_kinds_have_one_code_and_those_of_the_opening_come_first():
    assert len({kind.code for kind in KINDS.values()}) == len(KINDS)
    at_opening = [kind.at_opening for kind in KINDS.values()]
    assert at_opening == sorted(at_opening, reverse=True)


def test_a_description_may_have_a_further_kind_of_word():
    basis_word = {"account": 24, "payout": 4}
    further = replace(FORMAT_2, opening_words=Layout({0: basis_word, 10: {"paid_in": 84}}))
    row = Opened(account=5, moves=Moves(paid_in=7), basis=Basis(payout=2))
    page = packing.on_page(row, further)
    assert page == [10 << 252 | 7, 2 << 24 | 5]
    assert all(packing.is_of_opening(word, further) for word in page)
    assert [packing.read_opened(words, further) for words in packing.accounts_of(page)] == [row]
