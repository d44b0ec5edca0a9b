"""Every action by every role, in any order. After each, the pool is solvent and everyone could leave with their due.

POOL_EXAMPLES=500 makes a longer search than the ordinary suite has time for.
"""

import os
from contextlib import suppress
from copy import deepcopy

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from ledger.chains.chain import Reverted
from ledger.pool import DAY, RULES, YEAR
from tests.pool.evm import address
from tests.pool.model import Member, Model
from tests.pool.world import ANNUITY, CANDIDATE, FIRST, MARKET, ONE, SEATS, STRANGER, Habit, Q, World, heir

MEMBERS = [address(f"member {n}") for n in range(6)]
members = st.sampled_from(MEMBERS)
attestors = st.sampled_from([*SEATS, CANDIDATE])
anyone = st.sampled_from([STRANGER, SEATS[0], *MEMBERS, *map(heir, MEMBERS)])
ages = st.sampled_from([96, 97, 96, 98, 100])
amounts = st.sampled_from([10**9, 3 * 10**9 + 7, 1, 999, 10**15])
years_ago = st.sampled_from([0, 1, 0, 2])
deaths = st.lists(st.tuples(members, years_ago), min_size=1, max_size=2)
bases = st.sampled_from(
    [
        (Q, ANNUITY),
        ([123_456_789_012, 7, ONE, 0, 0], [4_321_987_654_321, 3_999_999_999_999, ONE + 1, 1_700_000_000_001, ONE]),
        ([0] * 5, ANNUITY),
        (Q, [5 * ONE, ONE, 3 * ONE, 2 * ONE, ONE]),
    ]
)


def follow(w, model, sender, events):
    """Bring the model up to date with who did what, and hold each payment against it."""
    opened = False
    for name, e in events:
        member = model.members.get(e.get("member"))
        if name == "Joined":
            assert w.terms.begins(e["entry_year"]) > w.evm.now
            model.members[sender] = Member(e["birth_year"], e["entry_year"], e["shares"])
        elif name == "HeirNamed":
            model.members[sender].heir = e["heir"]
        elif name == "DeathReported":
            model.report(e["member"], e["year"], w.evm.now + w.terms.refutation)
        elif name == "DeathRefuted":
            assert w.evm.now < member.final_at
            model.members[sender].died = None
        elif name == "TurnedAway":
            model.free(member)
        elif name == "Settled":
            assert all(m.final_at <= w.evm.now for m in model.members.values() if m.died)
            model.settle()
            opened = True
        elif name == "WoundUp":
            model.close()
            opened = False
    if opened:
        model.open(lambda m: w.pool.capital(m) == 0 and w.pool.due(m) == model.members[m].paid_in)


def check_payment(w, model, sender, owner, events, year=None):
    member, shares = model.members[owner], events[-1][1]["shares"]
    if member.died:
        assert sender == member.heir and w.evm.now >= member.final_at
    else:
        assert sender == owner or (sender == member.heir and w.evm.now >= w.pool.closed_at() + YEAR and model.closed)
    if year is not None:
        assert abs(shares - member.late.pop(year, 0)) <= 4 * model.slack
        return
    if model.is_late(owner):
        model.release(owner)
    member.claimed += shares
    assert abs(member.claimed - member.granted) <= model.slack


def rehearse_exit(w, model):
    """The attestors do nothing more and the vault pays nothing. Everyone takes their shares, and none is left."""
    if not model.closed:
        follow(w, model, STRANGER, w.wind_up())
    w.token.set_habits(MARKET, Habit.FAILS_TRANSFER)
    payees = {owner: member.heir if member.died else owner for owner, member in model.members.items()}
    for owner, payee in payees.items():
        *_, paid_off = w.pool.account(owner)
        if not paid_off:
            check_payment(w, model, payee, owner, w.pool.claim(payee, owner, payee, True))
    for owner, member in model.members.items():
        assert abs(member.claimed - member.granted) <= model.slack
        for year in list(member.late):
            with suppress(Reverted):  # where the member had no part; a wrong refusal fails the next assertion
                paid = w.pool.claim_late_estates(payees[owner], owner, year, payees[owner], True)
                check_payment(w, model, payees[owner], owner, paid, year)
        assert sum(member.late.values()) <= 4 * model.slack
    assert w.pool.held() <= 20 * len(payees)  # rounding, and nothing else
    if payees:
        w.token.set_habits(MARKET, 0)
        w.pool.sweep(w.pool.last_claimant(), STRANGER, True)
        assert w.vault.balanceOf(w.pool.address) == w.token.balanceOf(w.pool.address) == 0


class AnyOrder(RuleBasedStateMachine):
    @initialize(
        rule=st.sampled_from(list(RULES)),
        founders=st.lists(st.tuples(ages, amounts), min_size=3, max_size=4),
        years=st.sampled_from([2, 1, 3, 0]),
        data=st.data(),
    )
    def found(self, rule, founders, years, data):
        """Start with a past, since single steps alone seldom get beyond the first year."""
        self.deploy(rule, founders)
        for entrant in MEMBERS[3 : 3 + years]:
            self.year_passes(data.draw(bases), data.draw(deaths))
            self.join(entrant, data.draw(ages), data.draw(amounts))
        for member, ago in data.draw(deaths):
            self.quorum_reports(member, ago, final=False)

    def deploy(self, rule, founders):
        self.seen = set()
        self.w = World(rule=RULES[rule])
        self.pool, self.model, self.changed = self.w.pool, Model(rule == "overlay"), True
        for member, (age, tokens) in zip(MEMBERS, founders, strict=False):
            self.join(member, age, tokens)

    def attempt(self, action, sender, *args):
        """The events of an action, or None if it is refused."""
        try:
            events = action(sender, *args)
        except Reverted:
            return None
        self.changed = True
        self.seen.update(name for name, _ in events)
        follow(self.w, self.model, sender, events)
        return events

    @rule(member=members, age=ages, tokens=amounts)
    def join(self, member, age, tokens):
        self.attempt(self.w.join, member, age, tokens)

    @rule(sender=anyone, new=anyone)
    def name_heir(self, sender, new):
        self.attempt(self.pool.name_heir, sender, new)

    @rule(sender=attestors | anyone, basis=bases)
    def attest_basis(self, sender, basis):
        events = self.attempt(self.pool.attest_basis, sender, self.w.next_year, *basis)
        if events and events[-1][0] == "BasisAgreed":
            self.model.basis[self.w.next_year] = basis

    @rule(sender=attestors | anyone, member=members, ago=years_ago)
    def attest_death(self, sender, member, ago):
        self.attempt(self.pool.attest_death, sender, member, self.model.year - ago)

    @precondition(lambda self: self.model.year >= FIRST and not self.model.closed)
    @rule(member=members, ago=years_ago, final=st.booleans())
    def quorum_reports(self, member, ago, final):
        for seat in self.pool.seats()[:2]:
            self.attest_death(seat, member, ago)
        if final:
            self.w.wait_out_refutation()

    @rule(first=attestors | anyone, member=members)
    def turn_away(self, first, member):
        for sender in (first, SEATS[1], SEATS[2]):
            self.attempt(self.pool.turn_away, sender, member)

    @rule(sender=attestors | anyone)
    def check_in(self, sender):
        self.attempt(self.pool.check_in, sender)

    @rule(sender=anyone)
    def refute(self, sender):
        reported = [owner for owner, member in self.model.members.items() if member.died]
        for caller in [sender, *reported[-1:]]:
            self.attempt(self.pool.refute, caller)

    @rule(senders=st.lists(anyone, max_size=3) | st.just(MEMBERS), old=attestors, new=st.just(CANDIDATE) | attestors)
    def vote(self, senders, old, new):
        for sender in senders:
            self.attempt(self.pool.vote_to_replace, sender, old, new)

    @precondition(lambda self: self.model.year > FIRST)
    @rule(sender=anyone)
    def wind_up(self, sender):
        self.attempt(self.pool.wind_up, sender)

    @rule(sender=anyone)
    def settle(self, sender):
        due = not self.model.closed and self.w.evm.now >= self.w.terms.settles(self.model.year)
        assert (self.attempt(self.pool.settle, sender) is not None) == due

    @precondition(lambda self: not self.model.closed)
    @rule(basis=bases, deaths=deaths)
    def year_passes(self, basis, deaths):
        for member, ago in deaths:
            self.quorum_reports(member, ago, final=False)
        for seat in self.pool.seats()[:2]:
            self.attest_basis(seat, basis)
        self.w.evm.wait_until(self.w.terms.settles(self.model.year))
        self.settle(STRANGER)

    @precondition(lambda self: self.model.year >= FIRST)
    @rule(days=st.sampled_from([1, 29, 30, 100, 201, 400]))
    def time_passes(self, days):
        self.w.evm.wait(days * DAY)

    @rule(sender=anyone)
    def release_estates(self, sender):
        for member in self.model.members:
            if self.attempt(self.pool.release_estate, sender, member) is not None:
                dead = self.model.members[member]
                assert dead.died and self.w.evm.now >= dead.final_at
                if not dead.out:  # one whose first pension was all their capital has nothing to leave
                    assert self.model.is_late(member)
                    self.model.release(member)

    @rule(member=members, other=anyone, ago=st.none() | years_ago, in_kind=st.booleans())
    def claim(self, member, other, ago, in_kind):
        year = None if ago is None else self.model.year - 1 - ago
        action, args = (self.pool.claim, ()) if ago is None else (self.pool.claim_late_estates, (year,))
        for sender in (other, member, heir(member)):
            before = self.w.vault.balanceOf(self.pool.address)
            if events := self.attempt(action, sender, member, *args, MARKET, in_kind):
                assert before - self.w.vault.balanceOf(self.pool.address) == events[-1][1]["shares"]
                check_payment(self.w, self.model, sender, member, events, year)

    @rule(sender=anyone, in_kind=st.booleans())
    def sweep(self, sender, in_kind):
        self.attempt(self.pool.sweep, sender, MARKET, in_kind)

    @rule(percent=st.sampled_from([1, 50, 100]))
    def vault_loses(self, percent):
        self.attempt(self.w.vault.lose, MARKET, self.w.vault.totalAssets() * percent // 100)

    @rule(to_vault=st.booleans(), tokens=amounts)
    def gift_of_tokens(self, to_vault, tokens):
        self.attempt(self.w.token.transfer, MARKET, (self.w.vault if to_vault else self.pool).address, tokens)

    @rule(tokens=amounts)
    def gift_of_shares(self, tokens):
        self.w.token.approve(MARKET, self.w.vault.address, tokens)
        self.attempt(self.w.vault.deposit, MARKET, tokens, self.pool.address)

    @rule(habits=st.sampled_from([0, *Habit, Habit.RETURNS_NOTHING | Habit.TAKES_FEE]))
    def token_changes(self, habits):
        self.w.token.set_habits(MARKET, habits)

    @rule(action=st.sampled_from(["settle", "wind_up", "join", "claim"]), member=members)
    def token_reenters(self, action, member):
        """The hook stays set only while the pool is the one that moves tokens."""
        token = self.w.token
        args = {"join": (FIRST - 96, STRANGER, 0, 0), "claim": (member, STRANGER, True)}.get(action, ())
        self.w.fund(member, 1000)
        token.set_hook(MARKET, self.pool.address, self.pool.build.calldata(action, *args))
        self.attempt(self.pool.join, member, self.w.next_year - 97, heir(member), 1000, 0)
        self.claim(member, STRANGER, None, in_kind=False)
        token.set_hook(MARKET, bytes(20), b"")
        assert token.reentries() == 0

    @invariant()
    def solvent_and_free_to_leave(self):
        if self.changed:
            owed = sum(
                self.pool.due(member) + self.pool.capital(member)
                for member in self.model.members
                if not self.model.is_late(member)
            )
            assert self.w.vault.balanceOf(self.pool.address) >= self.pool.held() >= owed
            with self.w.evm.rehearsal():
                rehearse_exit(self.w, deepcopy(self.model))
        self.changed = False


TestAnyOrder = AnyOrder.TestCase
# Shrinking a failure would take many minutes.
TestAnyOrder.settings = settings(
    max_examples=int(os.environ.get("POOL_EXAMPLES", 6)), stateful_step_count=25, phases=[Phase.generate]
)


@pytest.mark.parametrize("sharing", RULES)
def test_one_order_that_has_every_hazard(sharing):
    """A short search may miss the rarer turns, so this takes the machine through them all."""
    tiny, whale, late, refuter, entrant, impostor = MEMBERS
    m, basis = AnyOrder(), (Q, ANNUITY)
    m.deploy(sharing, [(96, 1), (96, 10**15), (97, 10**9), (97, 10**9)])
    for step, *args in [
        (m.year_passes, basis, []),
        (m.quorum_reports, refuter, 0, False),
        (m.refute, STRANGER),
        (m.vault_loses, 50),
        (m.gift_of_tokens, True, 999),
        (m.gift_of_tokens, False, 999),
        (m.gift_of_shares, 999),
        (m.token_reenters, "settle", impostor),
        (m.join, entrant, 98, 10**9),
        (m.year_passes, basis, []),
        (m.turn_away, STRANGER, impostor),
        (m.time_passes, 30),
        (m.vote, MEMBERS, SEATS[0], CANDIDATE),
        (m.quorum_reports, late, 1, True),
        (m.release_estates, STRANGER),
        (m.claim, entrant, STRANGER, 0, True),
        (m.token_changes, Habit.FAILS_TRANSFER),
        (m.claim, refuter, STRANGER, 0, False),
        (m.claim, tiny, STRANGER, None, True),
        (m.year_passes, basis, [(whale, 0)]),
    ]:
        step(*args)
        m.solvent_and_free_to_leave()
    assert {"DeathRefuted", "TurnedAway", "AttestorReplaced", "LateEstate", "Paid"} <= m.seen
