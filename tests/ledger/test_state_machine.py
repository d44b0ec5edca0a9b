"""Hypothesis drives the books and the contract together: through periods and pages, every rule and every fact."""

from collections import Counter
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from ledger.chains.chain import Sender
from ledger.chains.embedded import Embedded
from ledger.chains.keys import development_account
from ledger.chains.outbox import Outbox
from ledger.client import PAGE, Ledger
from ledger.formats.codec import head as heads
from ledger.formats.descriptions import FORMAT_2, FORMAT_3
from ledger.model.periods import class_of, cohort_of
from ledger.model.records import ONE, Payout, Rule
from simulator.errors import InputError
from simulator.inputs.load import load_scenario
from simulator.scenario.facts import NO_FACTS, Event, Facts
from simulator.settlement import News, Pool, terms_of
from tests.pools import HEALTH

COSTS = {"contributions": 0.04, "assets": 0.007, "pensions": 0.015, "surrender": 0.02}
FUNDS = {"shares": {"expected_return": 0.05}, "bonds": {"expected_return": 0.01}}
CORRIDOR = {"interest_margin": 0.02, "cut_to": 1.02, "reserve_target": 0.1, "reserve_speed": 0.3, "safety_share": 0.05}
CORRIDOR |= {"safety_threshold": 0.06, "safety_ceiling": 0.1}
TABLES = {"t": {"q": [0.0, 0.1, 0.3, 0.2, 1.0], "first_age": 63}}

SINGLE, BEQUEST, MONEY_BACK = {}, {"death_benefit": 0.3}, {"death_benefit": "money-back"}
COUPLE, OLD_SPOUSE = ({"spouse": {"age": age, "table": "t", "share": 0.6}} for age in (64, 67))
MIXED = [COUPLE, MONEY_BACK, BEQUEST, OLD_SPOUSE, SINGLE]
PRICED = {"interest": 0.03, "escalation": 0.01}
DESIGNS = {
    **{r.label: ({"pool": {"rule": r.label, **PRICED}}, MIXED) for r in Rule if r != Rule.CORRIDOR},
    "health and funds": (
        {"pool": {"interest": -0.01}, "health": HEALTH, "market": {"funds": FUNDS}},
        [SINGLE, BEQUEST],
    ),
    "fixed dividend": ({"pool": {"payout": "fixed-dividend", "dividend": 0.4}, "health": HEALTH}, [SINGLE]),
    "corridor": ({"pool": {"rule": "corridor", **PRICED}, "corridor": CORRIDOR}, [COUPLE, SINGLE, OLD_SPOUSE]),
    "corridor with health": (
        {"pool": {"rule": "corridor", **PRICED}, "corridor": CORRIDOR, "health": HEALTH},
        [SINGLE],
    ),
}

SIZE = 6
AMOUNTS = st.sampled_from([1000, 33333.333333, 0, 0.000001, 0.000007, 999_999_999_999])
COHORT = st.tuples(st.sampled_from([64, 65, 66, 63]), st.sampled_from([0, 0, 1]), AMOUNTS, AMOUNTS)
GROWTH = st.sampled_from([1.03, 0.8, 1.6, 1.0, 0.000001, 1.234567891234])
FATES = ("died", "spouse_died", "surrendered", "recorded", "deleted", "retiring")


def scenario_of(design, cohorts, per_year, adjust, start_period):
    keys, options = design
    blocks = []
    for number, (age, later, capital, premium) in enumerate(cohorts):
        block = {"name": f"c{number}", "age": age, "entry_year": 2025 + later, "members": SIZE, "table": "t"}
        block |= {"capital": capital, "retirement_age": 65, "premium": premium if age < 65 else 0}
        block |= {"portfolio": ({"shares": 0.3, "bonds": 0.7}, "bonds")[number % 2]} if "market" in keys else {}
        blocks.append(block | options[number % len(options)])
    pool = keys["pool"] | {"periods_per_year": per_year, "adjust": adjust}
    return load_scenario(
        keys | {"pool": pool, "tables": TABLES, "cohorts": blocks, "costs": COSTS, "start_period": start_period}
    )


def machine(design, seen):
    chain = Embedded()

    class BooksAndContract(RuleBasedStateMachine):
        @initialize(
            cohorts=st.lists(COHORT, min_size=5, max_size=5),
            per_year=st.sampled_from([2, 1, 4]),
            adjust=st.sampled_from(["yearly", "each-period"]),
            page=st.sampled_from([PAGE, 4]),
            seed=st.integers(0, 999),
            is_old=st.booleans(),
            starts_late=st.booleans(),
        )
        def found(self, cohorts, per_year, adjust, page, seed, is_old=False, starts_late=False):
            format = FORMAT_2 if is_old else FORMAT_3
            start_period = per_year if starts_late and format is FORMAT_3 else 1
            self.scenario = scenario_of(design, cohorts, per_year, adjust, start_period)
            self.pool = Pool(self.scenario, terms_of(self.scenario))
            self.ledger = Ledger.create(Outbox(Sender(chain, development_account())), self.pool.terms, page, format)
            assert self.ledger.read("period") == self.pool.state.period.serial == 2025 * per_year + start_period - 1
            self.head, self.money, self.last = heads.first_head(self.pool.terms, format), 0, ()
            self.random = np.random.default_rng(seed)
            self.retiring = np.empty(0, np.int64)

        @rule(
            growth=st.tuples(GROWTH, GROWTH),
            chance=st.sampled_from([0.2, 0.5, 0.05]),
            amend=st.booleans(),
            facts=st.booleans(),
            moves_on=st.booleans(),
        )
        def live_a_period(self, growth, chance, amend, facts=False, moves_on=False):
            pool, period = self.pool, self.pool.state.period
            if period.year > 2026 and not len(pool.accounts):
                return  # Nobody is left, and nobody is to come.
            if amend:
                pool.terms = pool.terms._replace(surrender_cost=pool.terms.surrender_cost + ONE // 100)
            is_due = self.scenario.members.entry_year == period.year
            entrants = np.flatnonzero(is_due & pool.terms.starts_year(period))
            has_facts = facts and self.ledger.format is FORMAT_3
            opened = pool.open(entrants, self.retiring, facts=self.facts(entrants) if has_facts else NO_FACTS)
            seen.update(booked.kind for booked in opened.bookings if len(booked.members))
            self.open(opened.rows())
            if moves_on:
                self.upgrade_or_change_key(opened.rows())

            fates = self.fates(opened, chance)
            retiring = fates.pop("retiring")
            books = pool.settle(opened, News(growth[: len(self.scenario.market.funds)], **fates)).books
            self.retiring = retiring[pool.holdings.present[retiring] & ~pool.holdings.widowed[retiring]]
            root = period.serial.to_bytes(32)
            recorded = self.ledger.settle(books, root)

            self.head = heads.next_head(self.head, period.serial, root, heads.period_digest(books, self.ledger.format))
            assert (recorded.books, recorded.head) == (books, self.head)
            self.count_money(recorded.books)
            self.count_members(recorded.books)
            self.note(recorded.books)

        def open(self, rows):
            terms, serial = self.pool.terms, self.ledger.period.serial
            if self.ledger.format is FORMAT_2:
                self.ledger.open(terms, rows)
            else:
                root = (serial + 1).to_bytes(32)
                self.ledger.open(terms, rows, root)
                self.head = heads.opened_head(self.head, serial, root, heads.opening_digest(terms, rows, FORMAT_3))
            assert self.ledger.head == self.head

        def upgrade_or_change_key(self, rows):
            outbox = self.ledger.outbox
            if self.ledger.format is FORMAT_2:
                self.head = heads.closed_head(self.head, self.ledger.upgrade(FORMAT_3))
                self.open(rows)
            else:
                senders = (Sender(chain, development_account(number)) for number in (1, 2))
                successor = next(sender for sender in senders if sender.address != outbox.sender.address)
                self.ledger.hand_over(successor.address)
                self.head = heads.handed_head(self.head, successor.address)
                outbox.sender = successor

        def facts(self, entrants):
            """Facts of each kind, less those that the books refuse. What they take, the contract must take too."""
            taken = []
            for fact in self.drawn_facts():
                trial = deepcopy(self.pool, {id(self.scenario): self.scenario})
                try:
                    trial.open(entrants, self.retiring, facts=Facts.joined([*taken, fact]))
                except InputError:
                    seen["refused"] += 1
                else:
                    taken.append(fact)
            return Facts.joined(taken)

        def drawn_facts(self):
            holdings, pick = self.pool.holdings, self.random.choice
            present = np.flatnonzero(holdings.present)
            gone = np.flatnonzero(~holdings.present & (holdings.last_capital > 0))
            have_paid = np.flatnonzero(holdings.present & (holdings.contributed > 0))

            def fact(event, member, **columns):
                columns = {name: np.array([value], np.int64) for name, value in columns.items()}
                return replace(Facts.of(event, np.array([member]), self.pool.state.period.start), **columns)

            if len(present) < 2:
                return
            # The facts fall on few members, so that they meet.
            one, other = pick(present, 2, replace=False)
            yield fact(Event.AMENDMENT, one, cohort=cohort_of(holdings.destination[other]))
            yield fact(Event.WITHDRAWAL, pick([one, other]), share=pick([ONE // 3, ONE]))
            yield fact(Event.SPLIT, pick([one, pick(present)]), to=other, share=ONE // 2)
            yield fact(Event.SPLIT, present[0], to=present[1], share=ONE // 7)
            yield fact(Event.TRANSFER_IN, pick([one, other]), amount=pick([1, 777_777_777]))
            yield fact(Event.CONTRIBUTION, pick([one, other]), amount=pick([1, 33_333_333]))
            if len(have_paid):
                payer = pick(have_paid)
                yield fact(Event.CONTRIBUTION, payer, amount=-(holdings.contributed[payer] // pick([1, 3]) or 1))
            if len(gone):
                yield fact(Event.REINSTATEMENT, pick(gone), amount=500_000_000)

        def fates(self, opened, chance):
            """Who meets each fate, among those who can."""
            holdings, basis = self.pool.holdings, opened.state.basis

            def inside(accounts):
                return np.isin(holdings.account, opened.accounts[np.broadcast_to(accounts, len(opened.accounts))])

            impaired, health = class_of(holdings.account) == 1, bool(self.scenario.health)
            can = {
                "spouse_died": inside(basis.spouse_share > 0),
                "recorded": health & ~impaired,
                "deleted": impaired,
                "retiring": inside(basis.payout == Payout.SAVING),
            }
            draws = {fate: self.random.random(len(impaired)) < chance / (1 + (fate == "surrendered")) for fate in FATES}
            return {fate: np.flatnonzero(holdings.present & can.get(fate, True) & draws[fate]) for fate in FATES}

        def count_money(self, books):
            """A cash book of its own, kept from what the contract logged."""
            openings, shares = [row.opening for row in books.accounts], [row.sharing for row in books.accounts]
            self.money += sum(row.moves.paid_in + row.moves.premiums for row in books.accounts)
            self.money -= sum(row.moves.paid_out + row.moves.premiums_back for row in books.accounts)
            self.money -= sum(o.premium_costs + o.pensions + o.costs for o in openings)
            reserves = books.reserves.savers_reserve + books.reserves.safety_reserve if books.reserves else 0
            grown = sum(s.grown for s in shares) + reserves
            if books.terms.funds == 1:  # Each account and each reserve rounds its own growth down.
                assert 0 <= self.money * books.outcome.growth[0] // ONE - grown <= len(shares) + 2
            else:
                assert self.money == sum(o.capital - o.pensions - o.costs for o in openings)
            assert sum(s.estate for s in shares) == sum(s.inheritance for s in shares)
            self.money = grown - sum(s.bequests + s.death_benefits + s.surrendered + s.surrender_costs for s in shares)
            self.last = [row for row in books.accounts if row.closing.alive]
            assert self.money == sum(row.closing.capital for row in self.last) + reserves

        def count_members(self, books):
            holdings = self.pool.holdings
            for row in books.accounts:
                inside = holdings.present & (holdings.account == row.account)
                assert (inside.sum(), sum(holdings.units[inside])) == (row.closing.alive, row.closing.units)

        def note(self, books):
            for row in books.accounts:
                for record in (row.moves, row.opening, row.endings, row.sharing):
                    seen.update(name for name, value in record._asdict().items() if value)
                seen["held"] += bool(row.opening.pensions and not row.opening.repriced)
            seen["pages"] += len(books.accounts) > 4 and self.ledger._page == 4
            if books.adjustment:
                seen.update(name for r in (books.adjustment, books.reserves) for name, v in r._asdict().items() if v)
                seen.update(cut=books.adjustment.factor < ONE, rise=books.adjustment.factor > ONE)

        def teardown(self):
            if hasattr(self, "last"):
                assert self.ledger.close(self.head) == heads.closed_head(self.head, self.head)
                for row in self.last[-2:]:
                    assert self.ledger.read("account", row.account) == row.closing[:4]

    return BooksAndContract


def ways_of(name):
    """What a design must come across."""
    keys, options = DESIGNS[name]
    ways = {"premiums", "deaths", "surrendered", "surrender_costs", "moved_members", "held", "pages"}
    if COUPLE in options:
        ways |= {"spouse_kept", "member_kept", "surrendered_member_units"}
    if BEQUEST in options:
        ways |= {"bequests"}
    if name == "overlay":
        ways |= {"death_benefits"}
    if MONEY_BACK in options:
        ways |= {"guarantee"}
    if "corridor" in keys:
        ways |= {"cut", "rise", "safety_fed", "safety_released", "moved_pension"}
    return ways


@pytest.mark.parametrize("name", DESIGNS)
def test_books_and_contract_agree_on_a_course_that_takes_every_way_out(name):
    seen = Counter()
    pool = machine(DESIGNS[name], seen)()
    pool.found([(64, 0, 1000, 100), *[(65, 0, 33333.333333, 0)] * 3, (64, 0, 1000, 0)], 2, "yearly", 4, seed=1)
    for growth in (0.5, 1.03, 1.6, 1.6, 1.03):
        pool.live_a_period((growth, 1.0), 0.4, amend=growth < 1)
    pool.teardown()
    assert ways_of(name) - set(+seen) == set()


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("is_old", [True, False], ids=["upgraded", "starting late"])
def test_books_and_contract_agree_on_a_course_with_every_fact_of_an_opening(name, is_old):
    seen = Counter()
    pool = machine(DESIGNS[name], seen)()
    cohorts = [(63, 0, 1000, 100), (65, 0, 33333.333333, 0), (63, 0, 1000, 100), (64, 0, 1000, 100), (65, 0, 1000, 0)]
    pool.found(cohorts, 4, "yearly", 4, seed=1, is_old=is_old, starts_late=True)
    for number, growth in enumerate((1.03, 0.8, 1.6, 1.03, 1.0, 1.03)):
        pool.live_a_period((growth, 1.0), 0.1, amend=False, facts=True, moves_on=number < 2)
    pool.teardown()
    entries = {
        "amendment",
        "withdrawal",
        "split_in",
        "transfer_in",
        "contribution",
        "contribution_back",
        "reinstatement",
    }
    assert (entries | {"paid_out", "premiums_back"}) - set(+seen) == set()


@pytest.mark.parametrize(
    "name", [name if name == "overlay" else pytest.param(name, marks=pytest.mark.slow) for name in DESIGNS]
)
def test_books_and_contract_agree_to_the_unit(name):
    """A random search. The quick tests above take every design through fixed courses."""
    run_state_machine_as_test(
        machine(DESIGNS[name], Counter()), settings=settings(max_examples=4, stateful_step_count=5)
    )
