"""Makes a member's statement from a run's journal and register, and checks one against a head."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from ledger.errors import CheckError
from ledger.formats.one.document import ChainYear, OpenRecord, ProvedEntry, Statement
from ledger.formats.one.head import final_head, manifest_hash, record_hash, year_digest
from ledger.formats.one.logs import Reader, Settled
from ledger.formats.one.records import Estate, Inheritance, Record, Terms, flat, read_record
from ledger.formats.one.register import entry_leaf, stored_register
from ledger.formats.one.rows import holdings, is_fresh, member_rows
from ledger.hashing import from_hex, to_hex
from ledger.manifest import Manifest
from ledger.merkle import Tree, root_of

NOT_PROVED = (
    "Inclusion does not prove completeness: the register may have entries for this member that the file leaves out, "
    "and the figures are those of the entries shown. Only an audit of the whole run checks that."
)


def proved_entries(folder: Path, member: str) -> list[ProvedEntry]:
    """The entries of a member with their Merkle proofs. Raises `Damaged`."""
    proved = []
    with stored_register(folder) as register:
        totals = register.totals()
        for stored in register.years(member) if member.isprintable() else ():
            erasures = [total.leaf() for total in totals if total.erased_in == stored.year]
            tree = Tree([*stored.leaves, *stored.erased, *erasures])
            for (name, cohort, kind, units, amount, salt), leaf in zip(stored.entries, stored.leaves, strict=True):
                if name == member:
                    figures = {"units": str(units), "amount": str(amount), "salt": to_hex(salt)}
                    proof = list(map(to_hex, tree.proof(leaf)))
                    proved.append(ProvedEntry(year=stored.year, cohort=cohort, kind=kind, proof=proof, **figures))
    return proved


def make_statement(manifest: Manifest, reader: Reader, member: str, entries: list[ProvedEntry]) -> Statement:
    """The statement of a member who has these entries."""
    last_year = reader.years[-1].year.year
    records = {(s.year.year, shared.cohort): (e, shared) for s in reader.years for _, e, shared in s.year.cohorts()}
    shown: dict[int, Collection[Record]] = defaultdict(tuple)
    for year, cohort, _, own in holdings(entries, last_year):
        shown[year] = () if is_fresh(own) else records[year, cohort]
    return Statement(
        format=1,
        member=member,
        head=to_hex(reader.final_head or b""),
        rows=member_rows(entries, records, manifest.cohorts, last_year),
        entries=entries,
        terms=list(map(str, reader.terms)),
        scenario_hash=to_hex(manifest.scenario_hash),
        cohorts=manifest.cohorts,
        years=[_chain_year(settled, shown[settled.year.year]) for settled in reader.years],
    )


def _chain_year(settled: Settled, shown: Collection[Record]) -> ChainYear:
    records = settled.year.records()
    first = next((place for place, record in enumerate(records) if record in shown), len(records))
    events = {Estate: "Reported", Inheritance: "Shared"}
    return ChainYear(
        root=to_hex(settled.root),
        digest=to_hex(year_digest(map(record_hash, records[:first]))),
        records=[
            OpenRecord(event=events[type(record)], numbers=list(map(str, flat(record))))
            if record in shown
            else to_hex(record_hash(record))
            for record in records[first:]
        ],
    )


def check_statement(document: Statement, head: bytes) -> None:
    """Raises `CheckError`, or a built-in error where its parts do not fit together at all."""
    terms = Terms(*map(int, document.terms))
    years = dict(enumerate(document.years, terms.start_year))
    shown: dict[tuple[int, int], tuple[Estate, Inheritance]] = {}
    links = [(from_hex(stated.root), _digest(year, stated, shown)) for year, stated in years.items()]
    if (reached := final_head(terms, links)) != head:
        raise CheckError(f"it leads to head {to_hex(reached)}, not {to_hex(head)}")
    if from_hex(document.head) != head or len(document.terms) != len(terms):
        raise CheckError("it names another head, or other terms")
    directory = [cohort.model_dump() for cohort in document.cohorts]
    if manifest_hash(from_hex(document.scenario_hash), directory) != terms.manifest:
        raise CheckError("its cohorts are not those of the ledger")

    seen = set()
    for entry in document.entries:
        units, amount, salt = int(entry.units), int(entry.amount), from_hex(entry.salt)
        leaf = entry_leaf(entry.year, document.member, entry.cohort, entry.kind, units, amount, salt)
        if root_of(leaf, map(from_hex, entry.proof)) != from_hex(years[entry.year].root):
            raise CheckError(f"the {entry.kind} entry of {entry.year} is not in that year's register")
        if leaf in seen:
            raise CheckError(f"the {entry.kind} entry of {entry.year} stands twice")
        seen.add(leaf)
    first_year = min(entry.year for entry in document.entries)
    if not any(entry.year == first_year and entry.kind in ("entry", "fresh") for entry in document.entries):
        raise CheckError("it does not start where an account starts")

    rows = member_rows(document.entries, shown, document.cohorts, max(years))
    if len(rows) != len(document.rows):
        raise CheckError(f"it shows {len(document.rows)} years, where its proofs give {len(rows)}")
    for proved, stated in zip(rows, document.rows, strict=True):
        for column, value in proved:
            if getattr(stated, column) != value:
                raise CheckError(
                    f"{column} of {proved.year} is {getattr(stated, column)!r}, where the proofs give {value}"
                )


def _digest(year: int, stated: ChainYear, shown: dict[tuple[int, int], tuple[Estate, Inheritance]]) -> bytes:
    """The year's digest. The two records that it has in the open go into `shown`."""
    hashes, records = [], []
    for item in stated.records:
        if isinstance(item, str):
            hashes.append(from_hex(item))
        else:
            records.append(read_record(item.event, list(map(int, item.numbers))))
            hashes.append(record_hash(records[-1]))
    match records:
        case [Estate() as estate, Inheritance() as shared] if estate.deaths.cohort == shared.cohort:
            shown[year, shared.cohort] = (estate, shared)
        case [_, *_]:
            raise CheckError(f"the records of {year} are not those of one cohort")
    return year_digest(hashes, from_hex(stated.digest))
