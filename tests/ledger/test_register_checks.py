"""Every comparison in the checks of the register, each with a forgery that it finds.

The forger writes an honest run's register again with one change, and holds it against the honest replay. Its roots are
then false, which the tests pass over: an operator would have put the true ones on the chain.
"""

import copy
import shutil
from contextlib import closing
from dataclasses import replace
from unittest import mock

import pytest

from ledger.model.entries import Entries
from ledger.register.writer import Register
from simulator import run
from tests.ledger.forgery import findings_beside, replayed, sql
from tests.pools import HEALTH, busy, cohort, scenario

SPOUSE = {"age": 66, "table": "short", "share": 0.6}
POOLS = {
    "corridor": {**busy(4, pool={"rule": "corridor"}), "cohorts": [{**c, "members": 60} for c in busy()["cohorts"]]},
    "couples": scenario(
        cohort("couples", members=40, spouse=SPOUSE),
        cohort("savers", age=63, members=30, premium=100, retirement_age=66, death_benefit=0.3),
        pool={"rule": "overlay", "surrender_rate": 0.2},
        years=2,
    ),
    "dividend": scenario(
        cohort(members=40),
        pool={"rule": "homogeneous", "payout": "fixed-dividend", "dividend": 0.07},
        health=HEALTH,
        years=3,
    ),
}


def recorded_run(keys, folder, **options):
    """A run's folder, and what its register was given at each settlement."""
    with mock.patch.object(Register, "commit", autospec=True, side_effect=Register.commit) as commit:
        run(keys, folder, **options)
    return folder, [call.args[1:5] for call in commit.call_args_list]


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    return {name: recorded_run(keys, tmp_path_factory.mktemp(name)) for name, keys in POOLS.items()}


def found(honest, pool, tmp_path, entries=None, books=None, edit=None):
    """`entries` changes the second period's batches and whom it erases, and `books` its first rows on the chain."""
    source, commits = honest[pool]
    folder = shutil.copytree(source, tmp_path / "run", ignore=shutil.ignore_patterns("register.sqlite"))
    with closing(Register(folder / "register.sqlite", 1)) as register:
        for place, (period, figures, batches, erase) in enumerate(commits):
            batches, erase = copy.deepcopy((batches, erase))
            if entries and place == 1:
                by_kind = {batch.kind: batch for batch in batches if not batch.forgotten}
                batches += filter(None, [entries(by_kind, erase)])
            register.open(period, figures, batches)
            register.commit(period, figures, batches, erase)
    if edit:
        edit(folder)
    replay = replace(replayed(source), reader=copy.copy(replayed(source).reader))
    if books:
        periods = replay.reader.periods = list(replay.reader.periods)
        first, *others = periods[1].books.accounts
        periods[1] = periods[1]._replace(books=replace(periods[1].books, accounts=(books(first), *others)))
    return [
        f"{finding.name}: {finding.check}: {finding.expected}" for finding in findings_beside(replay, folder, "roots")
    ]


@pytest.mark.parametrize("pool", POOLS)
def test_the_forger_alone_changes_nothing(honest, pool, tmp_path):
    assert found(honest, pool, tmp_path) == []


TOLD = {
    "entrants": "moves.entrants",
    "entrants' capital": "moves.paid_in",
    "premiums": "moves.premiums",
    "members moved": "moves.moved_members",
    "money moved": "moves.moved_capital",
    "pension moved": "moves.moved_pension",
    "units bought": "moves.units_in",
    "units given up": "moves.units_out",
    "deaths": "endings.deaths",
    "deaths of spouses": "endings.spouse_deaths",
    "holdings ended": "endings.ended",
    "units of the dead": "endings.ended_units",
    "units left to spouses": "endings.spouse_units",
    "units of the bereaved": "endings.member_units",
    "surrenders": "endings.surrenders",
    "units kept": "sharing.spouse_kept",
    "closing units": "closing.units",
}


def more(path, step=1):
    record, field = path.split(".")

    def change(row):
        part = getattr(row, record)
        return row._replace(**{record: part._replace(**{field: getattr(part, field) + step})})

    return change


@pytest.mark.parametrize("what", TOLD)
def test_what_the_contract_has_is_held_against_the_sums(honest, what, tmp_path):
    assert any(text.startswith(f"sums: {what}:") for text in found(honest, "couples", tmp_path, books=more(TOLD[what])))


@pytest.mark.parametrize(("pool", "what"), [("corridor", "money moved"), ("dividend", "dividend moved")])
def test_a_pension_that_moves_is_held_against_the_sums(honest, pool, what, tmp_path):
    findings = found(honest, pool, tmp_path, books=more("moves.moved_pension", -1000))
    assert any(text.startswith(f"sums: {what}:") for text in findings)


def changed(kind, column, change, erased=False, member=None):
    """Changes the first entry of a kind whose member is, or is not, erased in that period, or of this member."""

    def forge(batches, erase):
        batch = batches[kind]
        place = next(n for n, name in enumerate(batch.members) if (name in erase) == erased and member in (None, name))
        getattr(batch, column)[place] = change(getattr(batch, column)[place])

    return forge


def plus(step):
    return lambda value: value + step


def dropped(kind):
    def forge(batches, erase):
        batch = batches[kind]
        for column in filter(None, (*batch[1:5], batch.dates)):
            column.clear()

    return forge


def renamed(kind, other):
    def forge(batches, erase):
        copied = copy.deepcopy(batches[kind])._replace(kind=other)
        dropped(kind)(batches, erase)
        return copied

    return forge


def erased_unasked(batches, erase):
    busy_members = {member for kind, batch in batches.items() if kind != "premium" for member in batch.members}
    erase.add(next(member for member in batches["premium"].members if member not in busy_members))


FORGED = [
    ("corridor", "holdings: premium of stranger", changed("premium", "members", lambda _: "stranger")),
    ("corridor", "holdings: death of", changed("death", "units", plus(1))),
    ("couples", "units of account 2", changed("premium", "accounts", lambda _: 0)),
    ("corridor", "holdings: arrival of", changed("arrive", "amounts", plus(1))),
    ("corridor", "holdings: last entry of x", lambda *_: Entries("leave", ["x"], [0], [0], [0])),
    ("corridor", "holdings: entry of old-1", lambda *_: Entries("entry", ["old-1"], [0], [0], [0])),
    ("couples", "the spouse's death or pension", dropped("spouse_death")),
    ("couples", "holdings: death of", dropped("kept")),
    ("couples", "holdings: balance of", changed("balance", "units", plus(1))),
    ("couples", "balances: units of the balances", changed("balance", "units", plus(1))),
    ("couples", "balances: number of balances", dropped("balance")),
    (
        "couples",
        "balances: balances of",
        lambda b, _: Entries("balance", *(column[:1] for column in b["balance"][1:5])),
    ),
    ("couples", "sums: money of heirs", lambda *_: Entries("death", ["x"], [2], [0], [1])),
    ("couples", "one out of the couples' account", dropped("leave")),
    ("corridor", "none to another year of birth", changed("arrive", "amounts", plus(1))),
    ("couples", "sums: exits", renamed("death", "exit")),
    ("couples", "sums: money of leavers", changed("surrender", "amounts", plus(1))),
    ("couples", "sums: premium entries", changed("premium", "accounts", lambda _: 98)),
    ("couples", "shares: money of premium of", changed("premium", "units", plus(10**8))),
    ("couples", "shares: money of arrive of", changed("arrive", "units", plus(10**8))),
    ("couples", "shares: money of leave of", changed("leave", "amounts", plus(5))),
    ("couples", "shares: money of death of", changed("death", "amounts", plus(5))),
    ("couples", "shares: money of surrender of", changed("surrender", "amounts", plus(5))),
    ("couples", "shares: money of balance of", changed("balance", "amounts", plus(1))),
    ("couples", "shares: units kept by", changed("kept", "units", plus(9))),
    ("couples", "shares: money of kept of", changed("kept", "amounts", plus(1))),
    ("couples", "void units that are worth nothing", renamed("leave", "void")),
    ("corridor", "shares: money of arrive of", changed("arrive", "units", plus(10**9))),
    ("corridor", "shares: money of erased arrive", changed("arrive", "units", lambda units: units // 99, erased=True)),
    ("corridor", "erasure: money in fresh entries", changed("fresh", "amounts", plus(1), erased=True)),
    ("corridor", "erasure: units in fresh entries", changed("fresh", "units", plus(1), erased=True)),
    ("corridor", "erasure: fresh entry of", changed("fresh", "units", plus(10**9), erased=True)),
    ("corridor", "erasure: fresh entries of the impaired", changed("fresh", "accounts", plus(1), erased=True)),
    ("corridor", "erasure: number of fresh entries", lambda *_: Entries("fresh", ["nobody"], [0], [0], [0])),
    ("corridor", "erasure: last balances of the erased", changed("erased", "amounts", plus(99), erased=True)),
    ("corridor", "an arrival with the money of the fresh entry", lambda *_: Entries("fresh", ["x"], [0], [0], [9])),
    ("corridor", "erasure: units that the erased still hold", erased_unasked),
    ("corridor", "erasure: erased holdings that never end", erased_unasked),
]


@pytest.mark.parametrize(("pool", "words", "forgery"), FORGED, ids=[words for _, words, _ in FORGED])
def test_a_forged_entry_is_found(honest, pool, words, forgery, tmp_path):
    findings = found(honest, pool, tmp_path, forgery)
    assert any(words in text for text in findings), findings


EDITED = {
    "the number 2": "UPDATE entries SET number = number + 1 WHERE kind = 'premium'",
    "erasure: return of": "UPDATE entries SET amount = amount + 99 WHERE kind = 'fresh' AND units = '0'",
    "erasure: period of a last balance": "UPDATE erasures SET year = 2025 WHERE kind = 'erased'",
    "figures: number of accounts": "UPDATE accounts SET figures = figures || char(10) || figures",
    "figures: cohort of the account": "UPDATE accounts SET figures = replace(figures, 'old', 'new')",
}


@pytest.mark.parametrize("words", EDITED)
def test_a_forged_row_is_found(honest, words, tmp_path):
    findings = found(honest, "corridor", tmp_path, edit=sql(EDITED[words]))
    assert any(words in text for text in findings), findings


def test_units_so_coarse_that_their_rounding_is_money_are_found(honest, tmp_path):
    closing_units = honest["couples"][1][0][0].accounts[0].closing.units

    def coarse(row):
        moves = row.moves._replace(units_out=closing_units, units_in=7)
        return row._replace(moves=moves, opening=row.opening._replace(units=7))

    assert any("a million for each millionth" in text for text in found(honest, "couples", tmp_path, books=coarse))
