"""Every action by every role, in any order. After each, the pool is solvent and everyone could leave with their due.
No hidden death has gained more than was drawn with the key, and no small stake more than its limit.

POOL_EXAMPLES=500 makes a longer search than the ordinary suite has time for.
"""

import os
from copy import deepcopy

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from ledger.chains.chain import Reverted
from ledger.self_running import DAY, RULES, YEAR
from tests.pool.evm import address
from tests.pool.model import WINDFALL, Member, Model
from tests.pool.world import ANNUITY, CANDIDATE, FIRST, MARKET, ONE, SEATS, STRANGER, Habit, Q, World, heir, named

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
        elif name == "DeathRetracted":
            assert not member.out or member.capital == 0
            member.died = None
        elif name == "LateEstate":
            assert member.died and w.evm.now >= member.final_at
            if not member.out:  # one whose first pension was all their capital has nothing to leave
                assert model.is_late(e["member"])
                model.release(e["member"])
        elif name == "TurnedAway":
            model.free(member)
        elif name == "Settled":
            assert all(m.final_at <= w.evm.now for m in model.members.values() if m.died)
            model.settle()
            check_windfalls(model, events)
            opened = True
        elif name == "WoundUp":
            model.close()
            opened = False
    if opened:
        assert w.evm.now >= model.opened_at + w.terms.refutation
        model.opened_at = w.evm.now
        model.open(lambda m: w.pool.capital(m) == 0 and w.pool.due(m) == model.members[m].paid_in)


def check_windfalls(model, events):
    """No cohort's survivors take more of its inheritance than their own part and WINDFALL times their capital."""
    for e in named(events, "CohortSettled"):
        kept = e["capital"] - e["estate"] + 1
        own = e["inheritance"] * kept // max(e["capital"], 1)
        assert e["inheritance"] - e["death_benefits"] <= own + WINDFALL * kept + model.slack


def check_hidden_deaths(model):
    """Once everyone is paid: a death that was reported late gained no more than was drawn with the key."""
    for owner, member in model.members.items():
        if member.died and member.died != model.reported_in[owner] and member in model.released:
            stands = any(y >= member.died and member in set(b.stakes) - b.dead for y, b in model.years.items())
            paid = member.claimed + sum(member.claimed_late.values())
            assert stands or paid <= model.timely(member) + member.drawn_with_key + 8 * model.slack
            assert member.drawn_with_key or not stands


def check_payment(w, model, sender, owner, events, year=None):
    member, shares = model.members[owner], events[-1][1]["shares"]
    if member.died:
        assert sender == member.heir and w.evm.now >= member.final_at
    else:
        assert sender == owner or (sender == member.heir and w.evm.now >= w.pool.closed_at() + YEAR and model.closed)
    if year is not None:
        assert abs(shares - model.late_due(member, year)) <= 4 * model.slack
        member.claimed_late[year] = member.claimed_late.get(year, 0) + shares
        if member in model.years[year].had:
            model.years[year].had[member] += shares
        return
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
            follow(w, model, payee, paid := w.pool.claim(payee, owner, payee, True))
            check_payment(w, model, payee, owner, paid)
    for owner, member in model.members.items():
        assert abs(member.claimed - member.granted) <= model.slack
        for year in (year for year in model.years if any(dead.died <= year for dead in model.released)):
            if w.pool.late_estates_due(owner, year):
                follow(
                    w, model, payees[owner], paid := w.pool.claim_late_estates(payees[owner], owner, year, MARKET, True)
                )
                check_payment(w, model, payees[owner], owner, paid, year)
            assert model.late_due(member, year) <= 4 * model.slack
    check_hidden_deaths(model)
    assert w.pool.held() <= 20 * len(payees) + 4 * model.slack * bool(model.released)  # rounding, and nothing else
    if payees:
        w.token.set_habits(MARKET, 0)
        w.pool.sweep(w.pool.last_claimant(), STRANGER, True)
        assert w.vault.balanceOf(w.pool.address) == w.pool.held()
        assert w.token.balanceOf(w.pool.address) == 0 and (model.released or w.pool.held() == 0)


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
        for year in {self.model.year + 1, self.w.next_year}:
            if named(self.attempt(self.pool.attest_basis, sender, year, *basis) or [], "BasisAgreed"):
                self.model.basis[year] = basis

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

    @rule(first=attestors | anyone, member=members)
    def retract(self, first, member):
        for sender in (first, SEATS[1], SEATS[2]):
            self.attempt(self.pool.retract_death, sender, member)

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
        model, terms = self.model, self.w.terms
        due_at = max(terms.settles(model.year), model.opened_at + terms.reporting + terms.refutation)
        due = not model.closed and self.w.evm.now >= due_at + terms.refutation * (model.year + 1 not in model.basis)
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
            self.attempt(self.pool.release_estate, sender, member)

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


TestAnyOrder = pytest.mark.slow(AnyOrder.TestCase)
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
        (m.quorum_reports, refuter, 0, True),
        (m.retract, STRANGER, refuter),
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
        (m.claim, late, STRANGER, None, True),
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
    assert {"DeathRefuted", "DeathRetracted", "TurnedAway", "AttestorReplaced", "LateEstate", "Paid"} <= m.seen


def test_the_limits_on_lies_fire():
    m, basis = AnyOrder(), (Q, ANNUITY)
    m.deploy("super-collective", [(96, 10**9)] * 3)
    m.year_passes(basis, [])
    m.year_passes(basis, [])
    m.quorum_reports(MEMBERS[0], 1, True)
    rehearse_exit(m.w, m.model)
    m.model.members[MEMBERS[0]].claimed += 10**6
    with pytest.raises(AssertionError):
        check_hidden_deaths(m.model)
    dust_takes_all = {"capital": 10**9, "estate": 10**9 - 1, "inheritance": 10**9, "death_benefits": 0}
    with pytest.raises(AssertionError):
        check_windfalls(m.model, [("CohortSettled", dust_takes_all)])
