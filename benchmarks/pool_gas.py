"""The gas of each action of the self-running pool, from receipts: `python benchmarks/pool_gas.py`."""

from itertools import count

from ledger.chains.chain import Sender
from ledger.chains.connection import connect
from ledger.chains.keys import development_account
from ledger.chains.receipt import Receipt
from ledger.model.records import ONE
from ledger.self_running import DAY, RULES, Contract, PoolTerms

FIRST = 2025
CAPITAL = 50_000 * 10**6


class Bench:
    """An overlay pool for the ages from `first_age` to 120, with two of three attestors as its quorum."""

    def __init__(self, first_age: int) -> None:
        self.chain = connect(None)
        self.keys = (Sender(self.chain, development_account(number)) for number in count(1))
        self.market, self.heir, *self.attestors = (next(self.keys) for _ in range(5))
        self.terms = PoolTerms(RULES["overlay"], FIRST, self.chain.time() + DAY, first_age, 120)
        self.token = Contract("Token", self.market, 10**24)
        vault = Contract("Vault", self.market, self.token.address)
        self.pool = Contract("Pool", self.market, vault.address, [a.address for a in self.attestors], 2, self.terms)
        self.year = FIRST - 1

    def join(self, age: int) -> tuple[Sender, Receipt]:
        """Let a new member of this age join, and return them with the receipt."""
        member = next(self.keys)
        self.token.send(self.market, "transfer", member.address, CAPITAL)
        self.token.send(member, "approve", self.pool.address, CAPITAL)
        return member, self.pool.send(member, "join", self.year + 1 - age, self.heir.address, CAPITAL, 0)

    def attest(self, function: str, *args: object) -> list[Receipt]:
        """Let a quorum of attestors make the same call."""
        return [self.pool.send(attestor, function, *args) for attestor in self.attestors[:2]]

    def agree(self) -> list[Receipt]:
        """Let the attestors agree on next year's basis."""
        ages = 121 - self.terms.first_age
        return self.attest("attest_basis", self.year + 1, [ONE // 10] * ages, [2 * ONE] * (ages - 1) + [ONE])

    def settle(self) -> Receipt:
        """Move the clock to the end of the year, and settle it."""
        self.chain.advance_time(self.terms.settles(self.year) - self.chain.time())
        self.year += 1
        return self.pool.send(self.market, "settle")


def show(action: str, *receipts: Receipt) -> None:
    """Print an action's row of the table."""
    print(f"| {action} | {' / '.join(f'{receipt.gas:,}' for receipt in receipts)} |")


def actions() -> None:
    """Print the gas of every action, in the life of one small pool."""
    bench = Bench(60)
    pool = bench.pool
    heir = bench.heir
    show("deployment", pool.creation)
    members, joins = zip(*(bench.join(70) for _ in range(5)), strict=True)
    ann, bob, cat, dan, eve = members
    show("`join`, the pool's first / a later one", joins[0], joins[-1])
    show("`attest_basis`, a vote / the deciding vote", *bench.agree())
    bench.settle()
    show("`name_heir`", pool.send(ann, "name_heir", bench.market.address))
    first_claim = pool.send(ann, "claim", ann.address, ann.address, False)
    show("`check_in`", bench.attest("check_in")[0])
    show("`turn_away`, a vote / the deciding vote", *bench.attest("turn_away", eve.address))
    show("`attest_death`, a vote / the deciding vote", *bench.attest("attest_death", ann.address, FIRST))
    show("`refute`", pool.send(ann, "refute"))
    bench.attest("attest_death", ann.address, FIRST)
    show("`retract_death`, a vote / the deciding vote", *bench.attest("retract_death", ann.address))
    bench.chain.advance_time(bench.terms.refutation)
    motion = bench.attestors[2].address, next(bench.keys).address
    votes = [pool.send(member, "vote_to_replace", *motion) for member in (ann, bob, cat)]
    show("`vote_to_replace`, a vote / the deciding vote", *votes[1:])
    bench.attest("attest_death", bob.address, FIRST)
    bench.agree()
    bench.settle()
    show("`claim`, a first / a later one", first_claim, pool.send(ann, "claim", ann.address, ann.address, False))
    show("`claim` by an heir", pool.send(heir, "claim", bob.address, heir.address, False))
    bench.attest("attest_death", cat.address, FIRST)
    bench.chain.advance_time(bench.terms.silence + 1)
    show("`release_estate`, one year late", pool.send(ann, "release_estate", cat.address))
    show("`wind_up`, 1 cohort", pool.send(ann, "wind_up"))
    payees = [(ann, ann), (bob, heir), (cat, heir), (dan, dan)]
    late = [pool.send(payee, "claim_late_estates", m.address, FIRST, payee.address, False) for m, payee in payees]
    show("`claim_late_estates`", late[0])
    for member, payee in [(ann, ann), (cat, heir), (dan, dan), (eve, eve)]:
        pool.send(payee, "claim", member.address, payee.address, False)
    show("`sweep`", pool.send(eve, "sweep", eve.address, False))


def settlement(first_age: int, cohorts: int, size: int) -> None:
    """Print the gas of the dearest kind of year: each cohort has a death, survivors and an entrant."""
    bench = Bench(first_age)
    ages = range(first_age, first_age + cohorts)
    doomed = [bench.join(age)[0] for age in ages for _ in range(size)][::size]
    bench.agree()
    bench.settle()
    for age, member in zip(ages, doomed, strict=True):
        bench.attest("attest_death", member.address, FIRST)
        bench.join(age + 1 if age < 120 else first_age)
    bench.agree()
    show(f"`settle`, ages {first_age} to 120, cohorts × members = {cohorts} × {size}", bench.settle())


if __name__ == "__main__":
    print("| action | gas |\n|---|---:|")
    actions()
    for case in ((60, 1, 2), (60, 1, 50), (60, 10, 2), (0, 121, 2)):
        settlement(*case)
