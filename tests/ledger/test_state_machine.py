"""Hypothesis drives the books and the contract together: through periods and pages, every rule and every way out."""

from collections import Counter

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
from ledger.formats.codec.head import closed_head, first_head, next_head, period_digest
from ledger.model.periods import class_of
from ledger.model.records import ONE, Payout, Rule
from simulator.inputs.load import load_scenario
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


def scenario_of(design, cohorts, per_year, adjust):
    keys, options = design
    blocks = []
    for number, (age, later, capital, premium) in enumerate(cohorts):
        block = {"name": f"c{number}", "age": age, "entry_year": 2025 + later, "members": SIZE, "table": "t"}
        block |= {"capital": capital, "retirement_age": 65, "premium": premium if age < 65 else 0}
        block |= {"portfolio": ({"shares": 0.3, "bonds": 0.7}, "bonds")[number % 2]} if "market" in keys else {}
        blocks.append(block | options[number % len(options)])
    pool = keys["pool"] | {"periods_per_year": per_year, "adjust": adjust}
    return load_scenario(keys | {"pool": pool, "tables": TABLES, "cohorts": blocks, "costs": COSTS})


def machine(design, seen):
    chain = Embedded()

    class BooksAndContract(RuleBasedStateMachine):
        @initialize(
            cohorts=st.lists(COHORT, min_size=5, max_size=5),
            per_year=st.sampled_from([2, 1, 4]),
            adjust=st.sampled_from(["yearly", "each-period"]),
            page=st.sampled_from([PAGE, 4]),
            seed=st.integers(0, 999),
        )
        def found(self, cohorts, per_year, adjust, page, seed):
            self.scenario = scenario_of(design, cohorts, per_year, adjust)
            self.pool = Pool(self.scenario, terms_of(self.scenario))
            self.ledger = Ledger.create(Outbox(Sender(chain, development_account())), self.pool.terms, page)
            self.head, self.money, self.last = first_head(self.pool.terms), 0, ()
            self.random = np.random.default_rng(seed)
            self.retiring = np.empty(0, np.int64)

        @rule(growth=st.tuples(GROWTH, GROWTH), chance=st.sampled_from([0.2, 0.5, 0.05]), amend=st.booleans())
        def live_a_period(self, growth, chance, amend):
            pool, period = self.pool, self.pool.state.period
            if period.year > 2026 and not len(pool.accounts):
                return  # Nobody is left, and nobody is to come.
            if amend:
                pool.terms = pool.terms._replace(surrender_cost=pool.terms.surrender_cost + ONE // 100)
            entrants = np.flatnonzero((self.scenario.members.entry_year == period.year) & period.begins_year)
            opened = pool.open(entrants, self.retiring)
            self.ledger.open(pool.terms, opened.rows())

            fates = self.fates(opened, chance)
            retiring = fates.pop("retiring")
            books = pool.settle(opened, News(growth[: len(self.scenario.market.funds)], **fates)).books
            self.retiring = retiring[pool.holdings.present[retiring] & ~pool.holdings.widowed[retiring]]
            root = period.serial.to_bytes(32)
            recorded = self.ledger.settle(books, root)

            self.head = next_head(self.head, period.serial, root, period_digest(books))
            assert (recorded.books, recorded.head) == (books, self.head)
            self.count_money(recorded.books)
            self.count_members(recorded.books)
            self.note(recorded.books)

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
                assert self.ledger.close(self.head) == closed_head(self.head, self.head)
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
def test_books_and_contract_agree_to_the_unit(name):
    run_state_machine_as_test(
        machine(DESIGNS[name], Counter()), settings=settings(max_examples=4, stateful_step_count=5)
    )
