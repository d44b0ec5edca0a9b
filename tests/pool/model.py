"""What each member is due, in exact fractions of shares: member by member, with no units, records or rounding."""

from dataclasses import dataclass, field
from fractions import Fraction

from tests.pool.world import FIRST, ONE

WINDFALL = 100


@dataclass(eq=False)
class Member:
    born: int
    entry: int
    paid_in: int
    heir: str = ""
    capital: Fraction = Fraction(0)
    pensions: dict = field(default_factory=dict)
    extra: Fraction = Fraction(0)  # refunds, death benefits and freed capital, less what went to a late estate
    claimed: int = 0
    died: int | None = None
    final_at: int = 0
    out: bool = False
    drawn_with_key: Fraction = Fraction(0)  # after the death, beyond what was due until then
    claimed_late: dict = field(default_factory=dict)

    @property
    def granted(self):
        return sum(self.pensions.values()) + self.extra


@dataclass
class Year:
    """A settled year. `stakes` has the q and the capital of each who took part, and `had` what they inherited."""

    stakes: dict
    dead: set
    estates: Fraction
    had: dict = field(default_factory=dict)

    def shares(self, overlay):
        weights = sum(q * capital for q, capital in self.stakes.values())
        shares = {}
        for born in {m.born for m in self.stakes}:
            cohort = {m: capital for m, (_, capital) in self.stakes.items() if m.born == born}
            capital, left = sum(cohort.values()), sum(c for m, c in cohort.items() if m in self.dead)
            q = self.stakes[next(iter(cohort))][0]
            rate = self.estates * q / weights if weights else left / capital
            taken_over = 0 if overlay else min(rate * left, WINDFALL * (capital - left))
            for m, own in cohort.items():
                shares[m] = own * (rate + (-taken_over / left if m in self.dead else taken_over / (capital - left)))
        return shares


class Model:
    def __init__(self, overlay):
        self.overlay = overlay
        self.members = {}
        self.basis = {}
        self.year = FIRST - 1
        self.closed = False
        self.reported_in = {}
        self.years = {}
        self.as_settled = {}
        self.released = set()
        self.opened_at = 0
        # How far rounding may have moved an amount. An inheritance magnifies an error as it does the capital.
        self.slack = Fraction(0)

    def inside(self):
        return [m for m in self.members.values() if m.entry <= self.year and not m.out]

    def is_late(self, address):
        member = self.members[address]
        return member.died is not None and not member.out and member.died != self.reported_in[address]

    def report(self, address, year, final_at):
        self.members[address].died, self.members[address].final_at = year, final_at
        self.reported_in[address] = self.year

    def free(self, member):
        member.extra += member.capital
        member.capital, member.out = Fraction(0), True
        self.slack += 2

    def late_due(self, member, year):
        book = self.years.get(year)
        return book.shares(self.overlay)[member] - book.had[member] if book and member in book.stakes else 0

    def release(self, address):
        dead = self.members[address]
        self.free(dead)
        self.released.add(dead)
        first = max(dead.died, dead.entry)
        due = dead.paid_in if dead.died < dead.entry else sum(p for y, p in dead.pensions.items() if y <= dead.died)
        dead.drawn_with_key = max(0, dead.claimed - due) + sum(s for y, s in dead.claimed_late.items() if y >= first)
        left = max(0, dead.granted - max(due, dead.claimed))
        dead.extra -= left
        for year in sorted((y for y in self.years if y >= first and dead in self.years[y].stakes), reverse=True):
            book = self.years[year]
            if book.had[dead] > left + 1000:
                break
            left -= min(left, book.had[dead])
            book.had[dead] = 0
            if year == dead.died:
                book.dead.add(dead)
            else:
                del book.stakes[dead]
        if first in self.years:
            self.years[first].estates += left
        self.magnify_slack(*(book for year, book in self.years.items() if year >= first))

    def magnify_slack(self, *books):
        gains = [share / book.stakes[m][1] for book in books for m, share in book.shares(self.overlay).items()]
        self.slack = (self.slack + 5) * (2 + 4 * max(gains) if any(gains) else 1)

    def timely(self, member):
        """All that a dead member's account would have got, had every death that is known now been reported in time."""
        if member.died < member.entry:
            return member.paid_in
        total = sum(pension for year, pension in member.pensions.items() if year <= member.died)
        for year, (stakes, inherited) in self.as_settled.items():
            if year <= member.died and member in stakes:
                there = {m: stake for m, stake in stakes.items() if not m.died or m.died >= year}
                dead = {m for m in there if m.died == year}
                total += Year(there, dead, sum(there[m][1] for m in dead)).shares(self.overlay)[member]
                total -= inherited[member] if year < member.died else 0  # that became capital and pensions
        return total

    def settle(self):
        q = self.basis[self.year][0] if self.year >= FIRST else []
        stakes = {m: (q[self.year - m.born - 96], m.capital) for m in self.inside() if m.capital}
        dead = {m for m in self.inside() if m.died == self.year}
        book = self.years[self.year] = Year(stakes, dead, sum(m.capital for m in dead))
        book.had = book.shares(self.overlay)
        self.as_settled[self.year] = dict(stakes), dict(book.had)
        for member, share in book.had.items():
            if member in dead:
                member.extra += share
            else:
                member.capital += share
        for member in dead:
            member.capital, member.out = Fraction(0), True
        self.magnify_slack(book)

    def open(self, refunded):
        self.year += 1
        for address, member in self.members.items():
            if member.entry == self.year:
                member.capital = Fraction(member.paid_in)
                if refunded(address):
                    self.free(member)
        for member in self.inside():
            if member.capital:
                annuity = Fraction(self.basis[self.year][1][self.year - member.born - 96], ONE)
                member.pensions[self.year] = member.capital / annuity
                member.capital -= member.pensions[self.year]

    def close(self):
        self.closed = True
        for address, member in self.members.items():
            if member.entry > self.year:
                member.capital = Fraction(member.paid_in)
            if not self.is_late(address):
                self.free(member)
