"""Reads a members file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.files import ABSENT, Columns, FileOptions, parse_number, read_columns, shown
from simulator.scenario import limits
from simulator.scenario.cohorts import Block, Kind, check_size, make_cohort, retired_fault
from simulator.scenario.grouping import Group, distinct_rows, merge, named
from simulator.scenario.lives import AGE_KEYS, read_lives
from simulator.scenario.model import Cohort, Members
from simulator.scenario.names import Names, name_fault
from simulator.scenario.reading import Fault, Reading

MEMBER_WORDS = (
    *("member id", "member number", "member no", "Mitglied", "Mitgliedsnummer", "Mitgliedsnr", "Mitglieds-ID", "id"),
    *("policy number", "Versichertennummer", "Vertragsnummer", "Personalnummer", "Versicherungsnummer"),
    *("Versicherungsscheinnummer", "Policennummer", "Vers.-Nr.", "Versicherten-Nr.", "Vertrags-Nr.", "Personal-Nr."),
    *("Pers.-Nr.", "member name", "name", "person", "Lfd. Nr."),
)
WORDS = {
    "member": MEMBER_WORDS,
    "age": ("Alter",),
    "capital": ("Kapital", "Versorgungskapital", "Guthaben", "Deckungskapital", "balance", "account balance"),
    "table": ("mortality table", "Tafel", "Sterbetafel"),
    "sex": ("gender", "Geschlecht", "Geschl.", "m/w", "m/w/d"),
    "birth_year": ("year of birth", "Geburtsjahr", "Geb.-Jahr", "Jahrgang", "Geburtsjahrgang"),
    "birth_date": (
        *("date of birth", "DOB", "birthday", "born", "Geburtsdatum", "Geb.-Datum", "Geburtstag", "geboren"),
        *("geboren am", "geb. am"),
    ),
    "cohort": ("Kohorte", "Teilkollektiv"),
    "premium": ("annual premium", "yearly premium", "contribution", "Jahresbeitrag", "Beitrag", "Prämie"),
    "retirement_age": ("pension age", "Rentenalter", "Renteneintrittsalter", "Rentenbeginnalter", "Pensionsalter"),
    "entry_year": ("year of entry", "Eintrittsjahr"),
    "pricing_table": (),
    "actual_table": (),
    "portfolio": ("fund", "Fonds"),
    "death_benefit": ("Todesfallleistung",),
    "spouse_share": ("Hinterbliebenenrente",),
}
WORDS |= {
    f"spouse_{key}": tuple(f"{word} Ehegatte" for word in WORDS[key])
    for key in (*AGE_KEYS, "table", "sex", "pricing_table", "actual_table")
}
_COUNTS = ("members", "repeat", "count", "Anzahl")
_MONTHLY = (
    *("monthly premium", "monthly contribution", "premium monthly", "Monatsbeitrag", "Monatsprämie"),
    *("Beitrag mtl.", "mtl. Beitrag", "Beitrag monatlich", "monatlicher Beitrag", "Beitrag pro Monat"),
)
_YOUNGEST_USUAL_PENSIONER = 55
_REQUIRED = ("member", ("age", "birth_year", "birth_date"), "capital", ("table", "sex"))
Numbers = NDArray[np.int64]


def _refuse_names(columns: Columns, key: str, names: Sequence[str], codes: Numbers) -> None:
    if all(map(str.isprintable, names)) and max(map(len, names), default=0) <= limits.MAX_NAME:
        return
    faults = [name_fault(name) if name else None for name in names]
    marked = np.array([*map(bool, faults), False])[codes]
    columns.refuse(marked, lambda row: f"{key} {shown(names[codes[row]])} {faults[codes[row]]}")


def _names(columns: Columns, blocks: Sequence[Block]) -> list[str]:
    names = columns.text("member", required=True)
    rows = np.arange(len(names))
    _refuse_names(columns, "member", names, rows)
    if len(set(names)) < len(names):
        seen: dict[str, int] = {}
        first = np.array([seen.setdefault(name, row) if name else row for row, name in enumerate(names)])
        columns.refuse(
            first != rows,
            lambda row: (
                f"member {shown(names[row])} is already on line {columns.line(first[row])}. "
                f"Give each member one row, and a name of their own in the column {shown(columns.heading('member'))}."
            ),
        )
    if blocks:
        numbered = Names((), [(block.cohort.name, block.members) for block in blocks])
        columns.refuse(
            numbered.numbers(names) >= 0,
            lambda row: f"member {shown(names[row])} is also the name of a member of [[cohorts]]. Rename one.",
        )
    return names


def _groups(reading: Reading, columns: Columns, premium: Numbers, taken: set[str]) -> tuple[list[Group], Numbers]:
    """The distinct kinds of member, and each row's. Raises every fault of the file."""
    entry_year = columns.whole("entry_year", limits.FIRST_YEAR, limits.LAST_YEAR)
    entry_year[entry_year == ABSENT] = reading.keys.start_year
    lives = read_lives(reading, columns, "", np.ones(len(columns), bool), entry_year)
    age = lives.age
    shares, share = np.unique(np.nan_to_num(columns.numbers("spouse_share")), return_inverse=True)
    spouses = read_lives(reading, columns, "spouse_", shares[share] > 0, entry_year)
    benefits, benefit = columns.labels("death_benefit")
    retirement_age = np.maximum(age, columns.whole("retirement_age", 0, limits.MAX_AGE))
    if "retirement_age" not in columns and (young := np.count_nonzero(age < _YOUNGEST_USUAL_PENSIONER)):
        columns.notes.append(
            f"{columns.sheet.title} has no column retirement_age, so all draw a pension at once; "
            f"members under {_YOUNGEST_USUAL_PENSIONER}: {young:,}."
        )
    (labels, label), (portfolios, portfolio) = columns.labels("cohort"), columns.labels("portfolio")
    _refuse_names(columns, "cohort", labels, label)
    columns.refuse(
        np.isin(label, [code for code, name in enumerate(labels) if name in taken]),
        lambda row: f"cohort {shown(labels[label[row]])} is also the name of a [[cohorts]] block. Rename one.",
    )
    rows = np.flatnonzero(columns.sound)
    columns.refuse(columns.sound & (premium > 0) & (retirement_age == age), lambda row: retired_fault(age[row]))
    check_size(reading, 0, len(labels), "pool", "members")
    keys = [label, lives.tables[0], age, retirement_age, portfolio, *lives.tables[1:], entry_year]
    keys += [benefit, share, spouses.age, *spouses.tables]
    firsts, inverse = distinct_rows([key[rows] for key in keys])
    if len(firsts) > limits.MAX_COHORTS * 10:  # only years of entry and spellings can still merge
        check_size(reading, 0, len(firsts), "pool", "members")

    groups: list[Group] = []
    faults: dict[int, str] = {}
    for number, row in enumerate(rows[firsts].tolist()):
        text = "0" if benefit[row] == ABSENT else benefits[benefit[row]]
        kind = Kind(
            life=lives.life(row),
            entry_year=int(entry_year[row]),
            retirement_age=int(retirement_age[row]),
            portfolio=None if portfolio[row] == ABSENT else portfolios[portfolio[row]],
            death_benefit="money-back" if text == "money-back" else parse_number(text, None) or 0.0,
            spouse=spouses.life(row) if shares[share[row]] > 0 else None,
            spouse_share=float(shares[share[row]]),
        )
        try:
            groups.append(
                Group("" if label[row] == ABSENT else labels[label[row]], kind, make_cohort(reading, "", kind))
            )
        except Fault as fault:
            faults[number] = str(fault)
    group = np.full(len(columns), ABSENT)
    group[rows] = inverse
    columns.refuse(np.isin(group, list(faults)), lambda row: faults[group[row]])
    reading.finish(columns)
    return groups, group


def _read_members(
    reading: Reading, source: FileOptions, blocks: Sequence[Block]
) -> tuple[list[Cohort], list[str], list[Numbers]]:
    """A file's cohorts, its members' names, and their cohort, year of entry, capital and premium."""
    numeric = ("capital", "premium")
    columns = read_columns(
        source, WORDS, _REQUIRED, folder=reading.folder, numeric=numeric, max_rows=limits.MAX_MEMBERS
    )
    total = len(columns) + sum(block.members for block in blocks)
    check_size(reading, total, 0, "pool", "members")
    taken = {block.cohort.name for block in blocks}
    premium = np.maximum(columns.millionths("premium", limits.MAX_AMOUNT), 0)
    capital = columns.millionths("capital", limits.MAX_AMOUNT, required=True)
    names = _names(columns, blocks)
    columns.refuse_column(_COUNTS, "a row is one member. Remove it, and use [[cohorts]] for many equal members.")
    if "premium" not in columns:
        columns.refuse_column(_MONTHLY, "premiums are yearly. Give twelve times as much in a column premium.")
    groups, group = _groups(reading, columns, premium, taken)
    merged, cohort = merge(reading, groups)
    check_size(reading, total, len(merged) + len(blocks), "pool", "members")
    entry_year = np.array([each.kind.entry_year for each in groups], np.int64)
    return named(reading, merged, taken), names, [cohort[group].astype(np.int64), entry_year[group], capital, premium]


def build_members(reading: Reading, blocks: Sequence[Block]) -> tuple[tuple[Cohort, ...], Members]:
    """All cohorts and members: those of the file, in its order, and then those of the blocks."""
    cohorts: list[Cohort] = []
    names: list[str] = []
    listed = [np.zeros(0, np.int64)] * 4
    if reading.keys.pool.members is not None:
        cohorts, names, listed = _read_members(reading, reading.keys.pool.members, blocks)
    counts = np.array([block.members for block in blocks], np.int64)

    def column(first: Numbers, values: Sequence[int], dtype: type[np.integer]) -> NDArray[Any]:
        repeated = np.repeat(np.array(values, dtype), counts)
        joined = np.concatenate([first.astype(dtype), repeated]) if names else repeated
        joined.flags.writeable = False
        return joined

    members = Members(
        names=Names(names, [(block.cohort.name, block.members) for block in blocks]),
        cohort=column(listed[0], range(len(cohorts), len(cohorts) + len(blocks)), np.int32),
        entry_year=column(listed[1], [block.cohort.entry_year for block in blocks], np.int32),
        capital=column(listed[2], [block.capital for block in blocks], np.int64),
        premium=column(listed[3], [block.premium for block in blocks], np.int64),
    )
    return (*cohorts, *(block.cohort for block in blocks)), members
