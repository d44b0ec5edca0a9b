"""Erasure moves no money. The register shows that in total, and a member's receipt shows it for that member.

Whoever is erased from the impaired class has no units in their fresh entry, and arrives at the next opening.
"""

from collections import Counter

from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings
from ledger.model import values
from ledger.model.kinds import KINDS, RETURNING, Price
from ledger.model.periods import HealthClass, account_number, class_of, cohort_of


def check_erasure(period: RegisterPeriod, findings: Findings) -> None:
    """Check that only whole holdings are erased, and that their members start afresh with the same money."""
    _check_allowed(period, findings)
    _check_whole_holdings(period, findings)
    cohorts = {cohort_of(account) for account, kind in period.sums if KINDS[kind].price is Price.ERASURE}
    for cohort in sorted(cohorts):
        _check_fresh_entries(period, cohort, findings)
    for line in period.lines("fresh"):
        if line.units:
            capital = money(_closing_capital(period, line.account, line.units))
            period.compare(findings, f"fresh entry of {line.member}", capital, money(line.amount), line.account)
    _check_returns(period, findings)


def _check_allowed(period: RegisterPeriod, findings: Findings) -> None:
    """Check that nothing is erased where there can be no health record."""
    manifest = period.manifest
    if period.erasure and manifest and not manifest.scenario.get("health"):
        period.compare(findings, "erasure", "none, as the scenario has no [health]", "erased entries")
    for account in {total.account for total in period.erased}.intersection(period.rows):
        if period.rows[account].basis.spouse_share:
            period.compare(findings, "erasure", "none, as couples have no health records", "erased entries", account)


def _check_whole_holdings(period: RegisterPeriod, findings: Findings) -> None:
    """Check that the entries that are erased together are whole lives, which give up every unit that they bought."""
    units_left = Counter[int]()
    for (account, name), last_total in period.last_sums.items():
        if name == "erased" and class_of(account) == HealthClass.IMPAIRED:
            units_left[account] = last_total.units  # These leave at this opening, by a forgotten entry.
    holdings_left = 0
    for total in period.erasure:
        kind = KINDS[total.kind]
        units_left[total.account] += kind.direction * total.units
        if kind.adds_member:
            holdings_left += total.entries
        elif kind.ends_holding:
            holdings_left -= total.entries
        if total.kind == "erased":
            period.compare(findings, "period of a last balance", total.erased_when, total.when, total.account)
    for account, units in units_left.items():
        period.compare(findings, "units that the erased still hold", 0, units, account)
    period.compare(findings, "erased holdings that never end", 0, holdings_left)


def _check_fresh_entries(period: RegisterPeriod, cohort: int, findings: Findings) -> None:
    """Hold a cohort's fresh entries, taken together, against the last balances of its erased members."""
    standard = account_number(cohort, HealthClass.STANDARD)
    impaired = account_number(cohort, HealthClass.IMPAIRED)
    fresh = period.sums.of(standard, "fresh")
    last_balances = {account: period.sums.of(account, "erased") for account in (standard, impaired)}
    members = sum(total.entries for total in last_balances.values())
    amount = sum(total.amount for total in last_balances.values())
    fresh_but_impaired = period.sums.of(impaired, "fresh").entries

    period.compare(findings, "number of fresh entries", members, fresh.entries, standard)
    period.compare(findings, "money in fresh entries", money(amount), money(fresh.amount), standard)
    period.compare(findings, "units in fresh entries", last_balances[standard].units, fresh.units, standard)
    period.compare(findings, "fresh entries of the impaired class", 0, fresh_but_impaired, standard)
    for account, total in last_balances.items():
        capital = _closing_capital(period, account, total.units)
        if not capital - total.entries <= total.amount <= capital:
            period.compare(findings, "last balances of the erased", money(capital), money(total.amount), account)


def _check_returns(period: RegisterPeriod, findings: Findings) -> None:
    """Check that whoever had no units in their fresh entry arrives with its money."""
    arrivals = [line for line in period.lines("arrive") if line.before.state == RETURNING]
    for line in arrivals:
        origin = period.balance_before(line.before.origin)
        rate = values.returned_from(values.worth(origin), origin.capital)
        capital = line.before.last_amount
        if not rate.fits(capital, line.amount):
            due = values.share_of(rate.money, capital, rate.units)
            period.compare(findings, f"return of {line.member}", money(due), money(line.amount), line.account)
    for member in sorted(set(period.returning) - {line.member for line in arrivals}):
        period.compare(findings, f"return of {member}", "an arrival with the money of the fresh entry", "none")


def _closing_capital(period: RegisterPeriod, account: int, units: int) -> int:
    """Return the capital of these units at the end of the period."""
    if account not in period.rows:
        return 0
    closing = period.rows[account].closing
    return values.share_of(closing.capital, units, closing.units)
