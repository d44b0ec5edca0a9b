"""Turns each year's events into the transactions that members, attestors, heirs and strangers would send."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from ledger.chains.chain import EMBEDDED_CHAIN_ID
from ledger.chains.receipt import Receipt
from ledger.self_running import DAY, PRICED_SHARES
from simulator.demonstration.books import Payouts, booked_payouts, rounding_bound
from simulator.demonstration.narration import Chapter
from simulator.demonstration.stage import MARKET, QUORUM, STRANGER, SUPPLY, StagedPool, demo_scenario
from simulator.errors import CheckError
from simulator.events import PeriodEvents, simulate_events
from simulator.scenario import MONEY, Event, Scenario

if TYPE_CHECKING:
    import pandas as pd

_CHECK_IN = -1
"""Stands in place of a member for the attestors' yearly sign of life."""
_PENSIONS = (
    "A pension is the member's capital over the annuity factor for their age. The basis gives that factor and the "
    "probability of death, q. Nobody tells the pool the return: it reads the vault's price."
)
_ESTATES = (
    "The estate is the capital that the year's dead have left. The members of one age are a cohort, which inherits "
    "in proportion to q times its capital, the dead's included. "
)
_INSIDE = {
    "super-collective": "Its survivors share that by capital. Heirs get a death benefit only if it has no survivor.",
    "overlay": "Its living and its dead share that by capital, and the dead's part is their heirs' death benefit.",
}


def demo(
    *,
    rule: str = "super-collective",
    seed: int = 1,
    rpc: str | None = None,
    show: Callable[[Chapter], object] | None = None,
) -> pd.DataFrame:
    """Run a small pool on the self-running contract until it is empty, and return the rows of all its chapters.

    `show`, say `print`, is called with each chapter before the next one starts. `rpc` is the URL of a development
    node, whose clock is moved by a dozen years. Raises `CheckError` if a payment differs from the simulator's books
    by more than rounding, or a token is unaccounted for.
    """
    chapters = []
    for chapter in demo_years(rule=rule, seed=seed, rpc=rpc):
        chapters.append(chapter)
        if show:
            show(chapter)
    return Chapter("", [line for chapter in chapters for line in chapter._lines]).rows


def demo_years(*, rule: str = "super-collective", seed: int = 1, rpc: str | None = None) -> Iterator[Chapter]:
    """Play `demo` a step at a time: the contracts are deployed at once, and each `next` plays one chapter."""
    return Story(demo_scenario(rule, seed), rpc).chapters()


class Story(StagedPool):
    """The narrated demonstration: a staged pool that lives through a scenario's events."""

    def __init__(self, scenario: Scenario, rpc: str | None) -> None:
        first_age = min(cohort.entry_year - cohort.birth_year for cohort in scenario.cohorts)
        super().__init__(scenario, rpc, first_age)
        self.scenario = scenario
        self.names = scenario.members.names
        self.totals: Counter[str] = Counter()
        """The tokens that came in or went out, by event."""
        self.gaps: list[int] = []
        """For each payment, the millionths by which it differs from the books."""
        self.last_payee = ""
        self.price = 0
        """That of the vault's shares at the last settlement."""
        self.explained: set[str] = set()

    def chapters(self) -> Iterator[Chapter]:
        """Play the founding, each year and the final account, and yield each chapter when it is over."""
        years = list(simulate_events(self.scenario))
        self._found(years[0])
        yield self.chapter
        following_years = [*years[1:], None]
        for events, following, payouts in zip(
            years, following_years, booked_payouts(self.scenario, years), strict=True
        ):
            self._play_year(events, following, payouts)
            yield self.chapter
        self.chapter = Chapter("The final account", last=True)
        self._account()
        yield self.chapter

    def _found(self, first_year: PeriodEvents) -> None:
        """Let the first members join, and open the first year."""
        self._prepare(first_year)
        self._settle(Payouts(pensions={}, death_benefits={}), last=False)
        self.say("remark", self._rules())
        if self.chain.chain_id != EMBEDDED_CHAIN_ID:
            self.say(
                "remark",
                f"On the node, the pool is at {self.pool.address}, the vault at {self.vault.address} "
                f"and the token at {self.token.address}.",
            )

    def _play_year(self, events: PeriodEvents, following: PeriodEvents | None, payouts: Payouts) -> None:
        """Play one year, from its pensions to its death benefits."""
        self.year = events.period.year
        self.chapter = Chapter(f"{self.year}, with {len(payouts.pensions)} in the pool")
        self._live(events, payouts)
        self._earn(events.growth[0])
        if following:
            self._prepare(following)
        self._settle(payouts, last=not following)
        for member, benefit in payouts.death_benefits.items():
            *_, paid_off = self.pool.read("account", self.address(self.names[member]))
            if not paid_off:
                self._claim(member, "death benefit", benefit, by_heir=True)
        self._explain()

    def _rules(self) -> str:
        return (
            f"The rule is {self.scenario.rule}. {QUORUM} of {len(self.attestors)} attestors must agree on a year's "
            f"basis and on each death, and a member has {self.terms.refutation // DAY} days to refute a report. "
            "The contract does everything else. Where several must vote, the deciding transaction is shown."
        )

    def _explain(self) -> None:
        """Say how pensions and estates come about, below the first chapter that shows one."""
        shown = {line.event for line in self.chapter._lines}
        explanations = {"pension": _PENSIONS, "inheritance": _ESTATES + _INSIDE[self.scenario.rule]}
        for event, text in explanations.items():
            if event in shown - self.explained:
                self.explained.add(event)
                self.say("remark", text)

    def _age(self, member: int, year: int) -> int:
        cohort = int(self.scenario.members.cohort[member])
        return year - self.scenario.cohorts[cohort].birth_year

    def _prepare(self, events: PeriodEvents) -> None:
        """Agree a year's basis and let its entrants pay in, just before it begins."""
        year = events.period.year
        self.say("basis", f"The attestors agree the basis for {year}", self.attest("attest_basis", year, *self.basis))
        for member in events.members(Event.ENTRY).tolist():
            name = self.names[member]
            age = self._age(member, year)
            tokens = int(self.scenario.members.capital[member])
            receipt = self.pay_in(name, _heir(name), year - age, tokens)
            self.say("entry", f"{name}, {age}, joins for {year}", receipt, tokens, name)
            self.totals["entry"] += tokens

    def _live(self, events: PeriodEvents, payouts: Payouts) -> None:
        """Play a year from its opening to its last day: the pensions, and the deaths in their order."""
        died_at = self._times_of_death(events)
        opening = self.chain.time()
        last_day = self.terms.begins(self.year + 1) - DAY
        died_before_opening = [member for member, time in died_at.items() if time < opening]
        for member, pension in sorted(payouts.pensions.items()):
            if member not in died_before_opening:
                self._claim(member, "pension", pension)
        if self.year == self.terms.first_year:
            never = 2 * last_day
            self._mischief(sorted(payouts.pensions, key=lambda member: -died_at.get(member, never)))

        diary = [(time, member) for member, time in died_at.items()]
        diary.append((self.time_of(self.year + 0.5), _CHECK_IN))
        for time, member in sorted(diary):
            self.wait_until(min(time, last_day))
            if member == _CHECK_IN:
                self.attest("check_in")
            else:
                self._report_death(member)

        self.wait_until(last_day)
        for member in died_before_opening:
            self._claim(member, "pension", payouts.pensions[member], by_heir=True)

    def _times_of_death(self, events: PeriodEvents) -> dict[int, int]:
        """Return the chain's time of each death by member, the earliest first."""
        members, times = events.batches[Event.DEATH]
        deaths = [(member, self.time_of(time)) for member, time in zip(members.tolist(), times.tolist(), strict=True)]
        return dict(sorted(deaths, key=lambda death: death[1]))

    def _report_death(self, member: int) -> None:
        name = self.names[member]
        age = self._age(member, self.year)
        receipt = self.attest("attest_death", self.address(name), self.year)
        self.say("death", f"{name} dies at {age}; the attestors report it", receipt, member=name)

    def _mischief(self, longest_lived_first: list[int]) -> None:
        """Let a stranger, and then two attestors, try to cheat a member. The members then replace one attestor."""
        self.wait_until(self.chain.time() + self.terms.refutation)  # members vote only once entrants are vetted
        name = self.names[longest_lived_first[0]]
        victim = self.address(name)
        self._attempt(f"A stranger claims {name}'s money", "claim", victim, self.address(STRANGER), False)
        self._attempt(f"The stranger reports {name} dead", "attest_death", victim, self.year)
        receipt = self.attest("attest_death", victim, self.year)
        self.say("false death", f"Attestors 1 and 2 FALSELY report {name} dead", receipt, member=name)
        self.wait_until(self.chain.time() + DAY)
        receipt = self.send(name, self.pool, "refute")
        self.say("refutation", f"  REFUTED: {name} signs a transaction the next day", receipt, member=name)

        old = self.attestors[0]
        new = "Attestor 4"
        for votes, member in enumerate(longest_lived_first, 1):
            receipt = self.send(self.names[member], self.pool, "vote_to_replace", self.address(old), self.address(new))
            if self.pool.events(receipt, "AttestorReplaced"):
                self.say("replacement", f"  {votes} members, a majority by capital, vote {old} out", receipt)
                self.attestors[0] = new
                break

    def _attempt(self, text: str, function: str, *args: object) -> None:
        refusal = self.refusal(STRANGER, function, *args)
        self.say("attempt", text, refusal.receipt)
        self.say("refusal", f"  REFUSED: {refusal.reason.removeprefix('pool: ')}")

    def _earn(self, growth: float) -> None:
        """Move the vault's price by the year's return."""
        receipt, gain = self.move_market(growth)
        self.say("return", f"The vault {'earns' if gain >= 0 else 'loses'} {abs(growth - 1):.1%}", receipt, gain)
        self.totals["return"] += gain

    def _settle(self, payouts: Payouts, last: bool) -> None:
        """Settle the year, and tell what the contract logged of it."""
        receipt = self.settle(self.year, last)
        (settled,) = self.pool.events(receipt, "Settled")
        price = settled["price"]
        estates = settled["estates"]
        price_before = self.price
        self.price = price
        if self.year < self.terms.first_year:
            self.say("opening", f"A passer-by opens {self.year + 1}", receipt)
            return
        self.say("settlement", f"A passer-by settles {self.year}, as anyone may", receipt)
        self.say("reading", f"  the pool reads the return: {price / price_before - 1:+.1%}")
        if estates:
            self.say("estate", "  the estate is", tokens=estates * price // PRICED_SHARES)
        else:
            self.say("estate", "  there is no estate")
        for cohort in reversed(self.pool.events(receipt, "CohortSettled")):
            if shares := cohort["inheritance"]:
                age = self.year - cohort["birth_year"]
                text = f"    age {age} inherits {shares / estates:.1%}"
                self.say("inheritance", text, tokens=shares * price // PRICED_SHARES)
                self.say("beneficiaries", f"      for {self._beneficiaries(age, payouts)}")
        if self.pool.events(receipt, "WoundUp"):
            self.say("end", "  nobody is left, and the pool is wound up")

    def _beneficiaries(self, age: int, payouts: Payouts) -> str:
        """Return the names of those who share what the cohort of this age inherits."""
        cohort = [member for member in sorted(payouts.pensions) if self._age(member, self.year) == age]
        living = [self.names[member] for member in cohort if member not in payouts.death_benefits]
        heirs = [_heir(self.names[member]) for member in cohort if payouts.death_benefits.get(member)]
        return ", ".join(living + heirs)

    def _claim(self, member: int, kind: str, booked: int, by_heir: bool = False) -> None:
        """Have a member or their heir claim a payment, and hold it against the books."""
        name = self.names[member]
        payee = _heir(name) if by_heir else name
        self.last_payee = payee
        receipt = self.send(payee, self.pool, "claim", self.address(name), self.address(payee), False)
        tokens = self._paid(receipt)
        self.gaps.append(abs(tokens - booked))
        if self.gaps[-1] > rounding_bound(len(self.gaps)):
            raise CheckError(f"the {kind} of {name} in {self.year} is {tokens} millionths, but the books say {booked}")
        text = f"{payee} claims the {kind}" if tokens else f"{payee} closes the account: nothing is due"
        self.say(kind, text, receipt, tokens, name)
        self.totals[kind] += tokens

    def _paid(self, receipt: Receipt) -> int:
        return int(self.pool.events(receipt, "Paid")[0]["tokens"])

    def _account(self) -> None:
        """Hold the totals of the story against the balances on the chain."""
        sweep = self.send(self.last_payee, self.pool, "sweep", self.address(self.last_payee), False)
        swept = self._paid(sweep)
        totals = self.totals
        came = totals["entry"] + totals["return"]
        paid = totals["pension"] + totals["death benefit"] + swept

        balances = {name: self.token.read("balanceOf", key.address) for name, key in self.keys.items()}
        left_the_market = SUPPLY - balances.pop(MARKET)
        in_vault = self.token.read("balanceOf", self.vault.address)
        in_pool = self.token.read("balanceOf", self.pool.address)
        shares = self.vault.read("balanceOf", self.pool.address)
        adds_up = left_the_market == came and sum(balances.values()) == paid and came == paid + in_vault
        if in_pool or shares or not adds_up:
            raise CheckError(
                f"the tokens do not add up: {came} millionths came in and {paid} went out, "
                f"but the vault holds {in_vault}, and the pool {in_pool} and {shares} shares"
            )
        self.say("total", "Paid in by the members", tokens=totals["entry"])
        self.say("total", "+ the vault's gains less its losses", tokens=totals["return"])
        self.say("total", "- pensions", tokens=-totals["pension"])
        self.say("total", "- death benefits", tokens=-totals["death benefit"])
        self.say("total", "- rounding, swept by the last claimant", sweep, -swept)
        self.say("total", "- rounding, kept by the vault", tokens=-in_vault)
        self.say("balance", "= left in the pool", tokens=in_pool)
        self.say(
            "remark",
            f"The pool is empty, and every token is accounted for. Each of its {len(self.gaps)} payments is within "
            f"{max(self.gaps) / MONEY:.6f} of the simulator's books. It took {len(self.receipts)} transactions, "
            f"{sum(receipt.gas for receipt in self.receipts):,} gas and no administrator.",
        )


def _heir(name: str) -> str:
    return f"{name}'s heir"
