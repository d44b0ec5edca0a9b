"""The audit's checks that are this format's own."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from ledger.figures import factor
from ledger.findings import Coverage, Findings
from ledger.folder import JOURNAL, REGISTER
from ledger.formats.one.crediting import crediting_factor
from ledger.formats.one.flows import Flows, check_flows
from ledger.formats.one.holdings import Holdings
from ledger.formats.one.logs import Reader
from ledger.formats.one.records import ONE, Year
from ledger.formats.one.register import StoredRegister, StoredYear, Total, stored_register
from ledger.formats.one.units import Account
from ledger.merkle import Tree


def check_crediting(reader: Reader, findings: Findings) -> None:
    """The contract took the factor that the corridor's savers were credited as given."""
    reserve = 0
    for year in (settled.year for settled in reader.years):
        if year.adjustment and year.reserves:
            expected = crediting_factor(reader.terms, year.adjustment.savers_capital, reserve)
            findings.compare(
                JOURNAL, "savers' crediting factor", factor(expected), factor(year.outcome.credit), year.year
            )
            reserve = year.reserves.savers_reserve


def check_register(folder: Path, reader: Reader, findings: Findings) -> Coverage:
    """Hold the register against the roots on the chain, and each year's entries against its records."""
    with findings.of_damage(), stored_register(folder) as register:
        return _check(register, reader, findings)
    return Coverage()


def _check(register: StoredRegister, reader: Reader, findings: Findings) -> Coverage:
    totals, roots = register.totals(), register.roots()
    years = range(reader.terms.start_year, reader.terms.start_year + len(reader.years))
    whole = reader.final_head is not None
    erased_in: dict[int, list[Total]] = defaultdict(list)
    erased_from: dict[int, list[Total]] = defaultdict(list)
    for total in totals:
        erased_in[total.erased_in].append(total)
        erased_from[total.year].append(total)
        if (
            total.kind == "fresh"
            or not years.start <= total.year <= total.erased_in
            or (whole and total.erased_in >= years.stop)
        ):
            findings.add(REGISTER, "erasure", "one that a root commits to", total, total.year, total.cohort)
    if whole:
        findings.compare(REGISTER, "number of roots", len(years), len(roots))

    holdings, accounts, entries = Holdings(findings), dict[int, Account](), 0
    for settled, stored in zip(reader.years, _in_order(register, years, whole, findings), strict=True):
        year = settled.year
        for row_id in stored.unreadable:
            findings.add(REGISTER, f"entry {row_id}", "an entry or a bare leaf", "neither", year.year)
        root = Tree([*stored.leaves, *stored.erased, *(total.leaf() for total in erased_in[year.year])]).root
        findings.compare(REGISTER, "Merkle root", settled.root, root, year.year)
        findings.compare(REGISTER, "stored root", settled.root, roots.get(year.year), year.year)
        committed = sum(total.entries for total in erased_from[year.year])
        findings.compare(REGISTER, "number of erased entries", committed, len(stored.erased), year.year)

        flows = Flows(reader.terms, year, accounts, stored.entries, erased_from[year.year])
        check_flows(flows, findings)
        accounts = accounts_after(year)
        holdings.check(flows, stored.entries, accounts, erased_in[year.year])
        entries += len(stored.entries)
    money = sum(total.amount for total in totals if total.kind in ("entry", "premium"))
    return Coverage(entries, sum(total.entries for total in totals), money, sum(total.entries == 1 for total in totals))


def accounts_after(year: Year) -> dict[int, Account]:
    """The cohorts as a year's records leave them."""
    return {
        shared.cohort: Account(
            0 if opening.basis.q == ONE else opening.alive - estate.deaths.number,
            shared.capital,
            estate.units - estate.deaths.units,
            shared.pension,
        )
        for opening, estate, shared in year.cohorts()
    }


def _in_order(register: StoredRegister, years: range, whole: bool, findings: Findings) -> Iterator[StoredYear]:
    """The rows of each of the ledger's years. Rows of any other year, or out of order, are findings."""
    due = years.start
    for stored in register.years():
        if type(stored.year) is int and due <= stored.year < years.stop:
            yield from (StoredYear(year, iter(())) for year in range(due, stored.year))
            yield stored
            due = stored.year + 1
        elif whole or type(stored.year) is not int or stored.year < years.stop:
            findings.add(REGISTER, "year of entries", f"{due} to {years.stop - 1}", repr(stored.year))
    yield from (StoredYear(year, iter(())) for year in range(due, years.stop))
