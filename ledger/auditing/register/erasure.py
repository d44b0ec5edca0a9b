"""Erasure moves no money. The register shows that in total, and a member's receipt shows it for that member."""

from collections import Counter

from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings
from ledger.model.entries import KINDS
from ledger.model.holdings import RETURNING
from ledger.model.periods import HealthClass, account_number, class_of, cohort_of
from ledger.model.records import Balance, Payout

_HEADS = {"entry": 1, "fresh": 1, "death": -1, "exit": -1, "surrender": -1, "erased": -1}
"""What each kind of entry does to the number of holdings."""


def check_erasure(period: RegisterPeriod, findings: Findings) -> None:
    """Whoever is erased from the impaired class has no units in their fresh entry, and arrives at the next opening."""
    if period.erasure and period.manifest and not period.manifest.scenario.get("health"):
        period.compare(findings, "erasure", "none, as the scenario has no [health]", "erased entries")
    for account in {total.account for total in period.erased}.intersection(period.rows):
        if period.rows[account].basis.spouse_share:
            period.compare(findings, "erasure", "none, as couples have no health records", "erased entries", account)
    _check_whole_holdings(period, findings)
    for cohort in sorted({cohort_of(account) for account, kind in period.sums if kind in ("erased", "fresh")}):
        _check_fresh_entries(period, cohort, findings)
    for member, account, units, amount, _ in period.lines("fresh"):
        if units:
            period.compare(
                findings, f"fresh entry of {member}", money(_value(period, account, units)), money(amount), account
            )
    _check_returns(period, findings)


def _check_whole_holdings(period: RegisterPeriod, findings: Findings) -> None:
    """The entries that are erased together are whole lives, and so give up every unit that they bought."""
    left = Counter(
        {a: total.units for (a, kind), total in period.last_sums.items() if kind == "erased" and class_of(a)}
    )
    for total in period.erasure:
        left[total.account] += KINDS[total.kind].direction * total.units
        if total.kind == "erased":
            period.compare(findings, "period of a last balance", total[:2], total[2:4], total.account)
    for account, units in left.items():
        period.compare(findings, "units that the erased still hold", 0, units, account)
    holdings = sum(_HEADS.get(total.kind, 0) * total.entries for total in period.erasure)
    period.compare(findings, "erased holdings that never end", 0, holdings)


def _check_fresh_entries(period: RegisterPeriod, cohort: int, findings: Findings) -> None:
    standard, impaired = (account_number(cohort, health_class) for health_class in HealthClass)
    fresh, last = (
        period.sums.of(standard, "fresh"),
        [period.sums.of(account, "erased") for account in (standard, impaired)],
    )
    for what, expected, found in (
        ("number of fresh entries", sum(total.entries for total in last), fresh.entries),
        ("money in fresh entries", money(sum(total.amount for total in last)), money(fresh.amount)),
        ("units in fresh entries", last[0].units, fresh.units),
        ("fresh entries of the impaired class", 0, period.sums.of(impaired, "fresh").entries),
    ):
        period.compare(findings, what, expected, found, standard)
    for account, total in zip((standard, impaired), last, strict=True):
        value = _value(period, account, total.units)
        if not value - total.entries <= total.amount <= value:
            period.compare(findings, "last balances of the erased", money(value), money(total.amount), account)


def _check_returns(period: RegisterPeriod, findings: Findings) -> None:
    """A fresh entry states capital, while a pensioner of the corridor arrives with their pension."""
    arrivals = [line for line in period.lines("arrive") if line.before[0] == RETURNING]
    for member, account, _, amount, (_, standard, *_, capital) in arrivals:
        source = period.balance_before(account_number(cohort_of(standard), HealthClass.IMPAIRED))
        worth = source.pension if source.payout == Payout.FUND else source.capital
        due = capital * worth // source.capital if source.capital else 0
        if abs(amount - due) > 3 + worth // max(source.capital, 1):
            period.compare(findings, f"return of {member}", money(due), money(amount), account)
    for member in sorted(set(period.returning) - {line.member for line in arrivals}):
        period.compare(findings, f"return of {member}", "an arrival with the money of the fresh entry", "none")


def _value(period: RegisterPeriod, account: int, units: int) -> int:
    closing = period.rows[account].closing if account in period.rows else Balance[int]()
    return closing.capital * units // closing.units if closing.units else 0
