"""A pool with its token, vault and attestors, and short ways to bring it into a given state."""

from contextlib import contextmanager
from enum import IntFlag, auto
from functools import cache
from pathlib import Path

import pytest

from contracts.build import compile_file
from ledger.chains.build import Build, current_build
from ledger.chains.chain import Reverted
from ledger.self_running import DAY, RULES, PoolTerms
from tests.pool.evm import Evm, address

ONE = 10**12
SHARES = 10**6  # to a token, in a new vault
FIRST = 2030
SUPPLY = 10**33
ANN, BOB, CAT, DAN, EVE = map(address, ["ann", "bob", "cat", "dan", "eve"])
SEATS = [address(f"attestor {n}") for n in range(3)]
MARKET, STRANGER, CANDIDATE = map(address, ["market", "stranger", "candidate"])
# For the ages 96 to 100. A member draws a fifth, a quarter, a third, a half and all: the same amount each year.
Q = [ONE // 10, ONE // 5, 3 * ONE // 10, 2 * ONE // 5, ONE]
ANNUITY = [5 * ONE, 4 * ONE, 3 * ONE, 2 * ONE, ONE]
REVERTS, ANSWERS_ZERO, BURNS_GAS = bytes.fromhex("5f5ffd"), bytes.fromhex("60205ff3"), bytes.fromhex("fe")


class Habit(IntFlag):
    FAILS_TRANSFER = auto()
    FAILS_TRANSFER_FROM = auto()
    FAILS_APPROVE = auto()
    RETURNS_NOTHING = auto()
    TAKES_FEE = auto()


@cache
def awkward_token():
    return Build("AwkwardToken", compile_file(Path(__file__).with_name("AwkwardToken.vy")))


def heir(member):
    return address(f"heir of {member}")


def named(events, name):
    return [fields for event, fields in events if event == name]


@contextmanager
def refused(reason):
    with pytest.raises(Reverted) as refusal:
        yield
    assert refusal.value.reason == reason


class World:
    def __init__(self, build=None, gas_price=0, seats=SEATS, quorum=2, **terms):
        self.evm = Evm()
        self.evm.gas_price = gas_price
        self.terms = PoolTerms(RULES["super-collective"], FIRST, self.evm.now + 10 * DAY, 96, 100)._replace(**terms)
        self.token = self.evm.deploy(awkward_token(), MARKET, SUPPLY)
        self.vault = self.evm.deploy(current_build("Vault"), MARKET, self.token.address)
        self.pool = self.evm.deploy(
            build or current_build("Pool"), MARKET, self.vault.address, seats, quorum, self.terms
        )

    @property
    def next_year(self):
        return self.terms.next_year(self.evm.now)

    def fund(self, member, tokens):
        self.token.transfer(MARKET, member, 2 * tokens)  # enough after a fee, too
        self.token.approve(member, self.pool.address, tokens)

    def join(self, member, age=96, tokens=1000, min_shares=0):
        self.fund(member, tokens)
        return self.pool.join(member, self.next_year - age, heir(member), tokens, min_shares)

    def by_quorum(self, action, *args):
        return [event for seat in self.pool.seats()[:2] for event in action(seat, *args)]

    def agree(self, q=Q, annuity=ANNUITY):
        return self.by_quorum(self.pool.attest_basis, self.next_year, q, annuity)

    def report(self, member, year=None):
        return self.by_quorum(self.pool.attest_death, member, year or self.pool.year())

    def wait_out_refutation(self):
        self.evm.wait(self.terms.refutation)

    def vetted(self):
        """Go from an opening to the time at which members may vote."""
        self.wait_out_refutation()
        return self

    def settle(self):
        self.evm.wait_until(self.terms.settles(self.pool.year()))
        return self.pool.settle(STRANGER)

    def settle_without_basis(self):
        self.evm.wait_until(self.terms.settles(self.pool.year()) + self.terms.refutation)
        return self.pool.settle(STRANGER)

    def turn_year(self, q=Q, annuity=ANNUITY):
        return self.agree(q, annuity) + self.settle()

    def open(self, *members):
        """Start the first year with members of 96 who hold 1000 tokens each."""
        for member in members:
            self.join(member)
        self.turn_year()
        return self

    def wind_up(self):
        self.evm.wait(self.terms.silence + 1)
        return self.pool.wind_up(STRANGER)

    def claim(self, member, by=None, in_kind=False):
        """The shares paid."""
        return named(self.pool.claim(by or member, member, by or member, in_kind), "Paid")[0]["shares"]

    def tokens_due(self, member):
        return self.pool.due(member) / SHARES

    def tokens_at_stake(self, member):
        return self.pool.capital(member) / SHARES
