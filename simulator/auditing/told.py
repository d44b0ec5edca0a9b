"""Holds what an operated pool was told after its start against the auditor's own members and events files."""

from collections import defaultdict
from collections.abc import Iterator

from ledger.auditing.money import in_cents
from ledger.auditing.register.period import RegisterPeriod
from ledger.auditing.register.trail import period_of_date
from ledger.findings import Findings, NotChecked
from ledger.folder import REGISTER
from ledger.model.entries import date_text
from ledger.model.records import ONE
from simulator.auditing.entrants import check_entrants
from simulator.auditing.known_inputs import KnownInputs
from simulator.auditing.own_files import Fact

_ENDINGS = ("death", "exit", "surrender")
_TAKEN_BY_SHARE = ("withdrawal", "split_out")
_ROUNDING = 3
"""The millionths by which an entry that empties a holding may miss its amount."""


def check_told(inputs: KnownInputs, period: RegisterPeriod, findings: Findings) -> None:
    """Check the later entrants, the names of the fresh entries, and at the last period all facts."""
    if not inputs.operated:
        raise NotChecked("a run is told nothing after its start")
    if not inputs.knows_all:
        raise NotChecked("the pool's first members are not known. Give --scenario, with your own copy")
    files = inputs.own_files
    _check_fresh_names(inputs, period, findings)
    if files.entrants is not None:
        check_entrants(inputs, period, findings)
    if files.facts is not None:
        files.booked += _booked(period, {*_ENDINGS, *_kinds_of(files.facts)})
        files.erased_kinds.update(total.kind for total in period.erased)
        files.started_afresh.update(period.members("fresh"))
        if period.is_last:
            _check_facts(inputs, period, files.facts, findings)
    if period.is_last:
        _record_reach(inputs, findings)


def _kinds_of(facts: list[Fact]) -> set[str]:
    """Return the kinds of entry that the files speak for. A payroll also has what is taken back."""
    kinds = {fact.kind for fact in facts}
    return kinds | {"contribution_back"} if "contribution" in kinds else kinds


def _booked(period: RegisterPeriod, kinds: set[str]) -> Iterator[Fact]:
    """Yield a period's entries of some kinds. What leaves a holding has its share of the units before any left."""
    units_before: dict[str, int] = {}
    for kind in _TAKEN_BY_SHARE:
        for line in period.lines(kind):
            units_before.setdefault(line.member, line.before.units)
    for kind in sorted(kinds):
        for line in period.lines(kind):
            share = ONE * line.units // max(units_before[line.member], 1) if kind in _TAKEN_BY_SHARE else 0
            yield Fact(kind=kind, member=line.member, date=line.date, amount=line.amount, share=share)


def _record_reach(inputs: KnownInputs, findings: Findings) -> None:
    files = inputs.own_files
    evidence = inputs.evidence
    open_to_doubt = ["returns", "scheduled premiums", "later tables"]
    if files.entrants is None:
        open_to_doubt.append("later entrants (give --members)")
    else:
        open_to_doubt.append("portfolios, retirements and spouses' lives of later entrants")
    if files.facts is None:
        open_to_doubt.append("events (give --events)")
    else:
        kinds = ", ".join(sorted({fact.kind for fact in files.facts})) or "none"
        open_to_doubt.append(f"events of other kinds than your files have ({kinds})")
    if files.entrants is None and files.facts is None:
        findings.note("Without --members and --events, only the names of fresh entries were checked.")
    else:
        evidence.not_proved["told"] = f"that these are the true ones: the {'; the '.join(open_to_doubt)}"


def _check_fresh_names(inputs: KnownInputs, period: RegisterPeriod, findings: Findings) -> None:
    """Warn of each fresh entry under a name that cannot have entered. The erased entries no longer show who did."""
    lines = list(period.lines("fresh"))
    now = period.books.period
    for line, number in zip(lines, inputs.numbers([line.member for line in lines]), strict=True):
        has_entered = number >= 0 and inputs.members.entry_year[number] <= now.year
        if not (has_entered or line.member in (inputs.own_files.entrants or ())):
            findings.warn(
                f"In {now}, {line.member:.100} starts afresh after an erasure with {in_cents(line.amount)}, but has "
                "not entered by your files. Ask for the members file with this name, and give it with --members."
            )


def _check_facts(inputs: KnownInputs, last: RegisterPeriod, facts: list[Fact], findings: Findings) -> None:
    """Pair off the files' facts with the entries, and record what is left on either side.

    Entries of a kind that the files do not have at all are taken as they are.
    """
    booked = defaultdict[str, list[Fact]](list)
    for entry in inputs.own_files.booked:
        booked[entry.member].append(entry)
    endings = {entry.member: entry for entry in inputs.own_files.booked if entry.kind in _ENDINGS}
    dying = {fact.member for fact in facts if fact.kind == "death"}
    # Those that say most go first, so that a vague one does not take their entry.
    for fact in sorted(facts, key=lambda fact: (not fact.date, not fact.amount, not fact.share, fact.kind)):
        match = next((entry for entry in booked[fact.member] if _agree(fact, entry)), None)
        ending = endings.get(fact.member)
        has_lapsed = fact.kind == "surrender" and fact.member in dying and ending and ending.kind == "death"
        has_outlived = fact.kind == "death" and ending and ending.kind == "exit"
        if match:
            booked[fact.member].remove(match)
        elif not (has_lapsed or has_outlived or _is_out_of_sight(inputs, last, fact)):
            found = _described(ending) if ending and fact.kind in _ENDINGS else "none"
            findings.add(REGISTER, f"{fact.kind} of {fact.member}", _described(fact), found)
    kinds = _kinds_of(facts)
    for entries in booked.values():
        for entry in entries:
            if entry.kind in kinds:
                findings.add(REGISTER, f"{entry.kind} of {entry.member}", "none, by your files", _described(entry))


def _agree(fact: Fact, entry: Fact) -> bool:
    """Return whether an entry books a fact. A widowed spouse's death is booked as the member's.

    An entry of format 2 has no date. One that lacks its date in format 3 is judged by the date of the files.
    """
    is_same_kind = entry.kind == fact.kind or (fact.kind, entry.kind) == ("spouse_death", "death")
    dates = [date_text(each.date) for each in (fact, entry) if each.date]
    is_same_date = len(dates) < 2 or dates[1].startswith(dates[0])
    is_same_amount = not fact.amount or abs(fact.amount - entry.amount) <= _ROUNDING
    # An amount is rounded to a millionth, so its share is less exact where the amount is small.
    share_rounding = _ROUNDING * (1 + fact.share // max(entry.amount, 1))
    is_same_share = not fact.share or abs(fact.share - entry.share) <= share_rounding
    return is_same_kind and is_same_date and is_same_amount and is_same_share


def _is_out_of_sight(inputs: KnownInputs, last: RegisterPeriod, fact: Fact) -> bool:
    """Return whether a fact is not due yet, or its entry may have been erased."""
    unsettled = last.books.period.after() if last.settlement else last.books.period
    if fact.date and period_of_date(fact.date, unsettled) == unsettled:
        return True
    has_lost_entries = fact.member not in last.held or fact.member in inputs.own_files.started_afresh
    return has_lost_entries and fact.kind in inputs.own_files.erased_kinds


def _described(fact: Fact) -> str:
    amount = f" of {in_cents(fact.amount)}" if fact.amount else ""
    date = f" dated {date_text(fact.date)}" if fact.date else ""
    share = f" ({fact.share / ONE:.4%} of the capital)" if fact.share else ""
    return f"the {fact.kind}{amount}{share}{date}"
