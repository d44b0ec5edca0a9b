"""Hypothesis drives the members' pool and the contract together, through every design."""

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from ledger.chains.chain import Sender
from ledger.chains.embedded import Embedded
from ledger.chains.keys import development_account
from ledger.contract import Ledger
from ledger.findings import Findings
from ledger.formats.one.checks import accounts_after
from ledger.formats.one.flows import Flows, check_flows
from ledger.formats.one.holdings import Holdings
from ledger.head import final_head, record_hash, year_digest
from simulator.scenario import load_scenario
from simulator.settlement import Pool, terms_of
from tests.pools import HEALTH

COSTS = {"contributions": 0.04, "assets": 0.007, "pensions": 0.015}
FUNDS = {"shares": {"expected_return": 0.05}, "bonds": {"expected_return": 0.01}}
CORRIDOR = {"interest_margin": 0.02, "cut_to": 1.02, "reserve_target": 0.1, "reserve_speed": 0.3, "safety_share": 0.05}
DESIGNS = {
    "homogeneous": {"pool": {"rule": "homogeneous", "interest": -0.01}},
    "super-collective": {"pool": {"rule": "super-collective", "interest": 0.03, "escalation": 0.01}},
    "overlay": {"pool": {"rule": "overlay"}, "costs": COSTS},
    "individual accounts": {"pool": {"rule": "nominal-gain"}, "market": {"funds": FUNDS}},
    "King William": {"pool": {"payout": "fixed-dividend", "dividend": 0.4}, "costs": COSTS},
    "corridor": {
        "pool": {"rule": "corridor", "interest": 0.03, "escalation": 0.01},
        "corridor": CORRIDOR,
        "costs": COSTS,
    },
}
TABLES = {"t": {"q": [0.0, 0.1, 0.3, 0.2, 0.5, 1.0], "first_age": 63}}
AMOUNTS = st.sampled_from(["1000", "0", "0.000001", "0.000007", "33333.333333", "999999999999"])
MEMBER = st.tuples(st.sampled_from([63, 64, 66]), st.sampled_from([0, 0, 1]), AMOUNTS, AMOUNTS)
GROWTH = st.sampled_from([1.03, 0.8, 1.6, 1.0, 0.000001, 1.234567891234])
FATES = st.lists(st.sampled_from(["lives", "record", "dies", "lives", "record", "both"]), min_size=7, max_size=7)


def machine(design, folder):
    class BooksAndContract(RuleBasedStateMachine):
        @initialize(
            members=st.lists(MEMBER, min_size=3, max_size=7), page=st.sampled_from([2, 128]), health=st.booleans()
        )
        def found(self, members, page, health):
            mixed = "market" in design
            lines = ["member,age,entry_year,capital,premium,retirement_age,table" + ",portfolio" * mixed]
            for number, (age, later, capital, premium) in enumerate(members):
                cells = f"m{number},{age + later},{2025 + later},{capital},{premium if age + later < 65 else 0},65,t"
                lines.append(cells + (",mix", ",bonds")[number % 2] * mixed)
            (folder / "members.csv").write_text("\n".join(lines))
            keys = {**design, "tables": TABLES, "pool": {**design["pool"], "members": str(folder / "members.csv")}}
            keys |= {"health": HEALTH} if health else {}
            keys |= {"portfolios": {"mix": {"shares": 0.3, "bonds": 0.7}}} if mixed else {}
            self.scenario = load_scenario(keys)
            self.pool = Pool(self.scenario, terms_of(self.scenario))
            self.ledger = Ledger(Sender(Embedded(), development_account()), self.pool.books.terms, page=page)
            self.balance, self.findings, self.accounts = 0, Findings(), {}
            self.register = Holdings(self.findings)

        @rule(growth=st.tuples(GROWTH, GROWTH), fates=FATES)
        def live_a_year(self, growth, fates):
            pool, members, year = self.pool, self.scenario.members, self.pool.books.year
            pool.open(np.flatnonzero(members.entry_year == year), np.empty(0, int))
            fate, present = np.array(fates[: len(members)]), pool.holdings.present.copy()
            impaired = pool.holdings.account % 2 == 1
            last = np.array([year - c.birth_year == c.last_age for c in self.scenario.cohorts])[members.cohort]
            dead = present & (fate == "dies")
            news = present & bool(self.scenario.health)
            recorded = news & ~impaired & np.isin(fate, ["record", "both"])
            deleted = news & ((impaired & (fate == "record")) | (fate == "both"))
            groups = map(np.flatnonzero, (dead, present & last & ~dead, recorded, deleted))
            settlement = pool.settle(growth[: len(self.scenario.market.funds)], *groups)
            self.ledger.record(settlement.books, year.to_bytes(32))
            assert self.ledger.years[-1].year == settlement.books
            self.count_money(self.ledger.years[-1].year)
            self.audit_entries(settlement)

        def count_money(self, year):
            """From the contract's logs alone. Its reserves earn the market's return, whatever savers are credited."""
            self.balance += sum(o.basis.paid_in + o.basis.premiums - o.costs for o in year.openings)
            self.balance -= sum(e.pensions + e.costs for e in year.estates)
            grown = sum(e.grown for e in year.estates) + (sum(year.reserves[1:]) if year.reserves else 0)
            if self.pool.books.terms.funds == 1:
                assert 0 <= self.balance * year.outcome.growth[0] // 10**12 - grown <= len(year.estates) + 2
            else:
                assert self.balance == sum(e.capital - e.pensions - e.costs for e in year.estates)
            assert sum(e.estate for e in year.estates) == sum(i.inheritance for i in year.inheritances)
            self.balance = grown - sum(i.death_benefits for i in year.inheritances)

        def audit_entries(self, settlement):
            changes = [*settlement.changes[:2], *settlement.forgotten, *settlement.changes[2:-1]]
            changes.sort(key=lambda batch: batch.kind != "void")
            entries = [
                (f"m{member}", int(account), batch.kind, units, amount, b"")
                for batch in changes
                for member, account, units, amount in zip(*batch[1:], strict=True)
            ]
            flows = Flows(self.pool.books.terms, settlement.books, self.accounts, entries, [])
            self.accounts = accounts_after(settlement.books)
            check_flows(flows, self.findings)
            self.register.check(flows, entries, self.accounts, erasure=[])
            assert self.findings.all() == []

        def read(self, function, *args):
            build = self.ledger.build
            return build.result(
                function, self.ledger.sender.chain.call(self.ledger.address, build.calldata(function, *args))
            )

        @precondition(lambda self: self.ledger.years)
        @invariant()
        def storage_books_and_members_agree(self):
            holdings, books = self.pool.holdings, self.pool.books
            for number, account in books.accounts.items():
                assert self.read("account", number) == (account.alive, account.capital, account.units, account.pension)
                inside = holdings.present & (holdings.account == number)
                assert (inside.sum(), sum(holdings.units[inside])) == (account.alive, account.units)
            assert sum(a.capital for a in books.accounts.values()) + sum(books.reserves[1:]) == self.balance

        def teardown(self):
            if hasattr(self, "ledger"):
                links = [(s.root, year_digest(map(record_hash, s.year.records()))) for s in self.ledger.years]
                assert self.ledger.close() == final_head(self.pool.books.terms, links)

    return BooksAndContract


@pytest.mark.parametrize("name", DESIGNS)
def test_books_and_contract_agree_to_the_unit(name, tmp_path):
    run_state_machine_as_test(
        machine(DESIGNS[name], tmp_path), settings=settings(max_examples=8, stateful_step_count=6)
    )
