"""What an audit found, and how far it reaches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from ledger.auditing.checks import INPUTS_LEFT_OUT, AnyCheck
from ledger.auditing.evidence import Evidence, Experience
from ledger.auditing.files import side_files_limit
from ledger.auditing.heads import NO_HEAD
from ledger.auditing.money import PeriodMoney
from ledger.auditing.node import chain_name
from ledger.chains.options import EVMS
from ledger.errors import for_caller
from ledger.findings import Finding, Findings, Question
from ledger.hashing import to_hex
from ledger.text import counted

if TYPE_CHECKING:
    import pandas as pd

EXPOSED_AT_MOST = 2
"""With one member the chain shows their figures to everyone, and with two it shows each the other's."""
_NAMED_AT_MOST = 5


class Verdict(NamedTuple):
    """What came of one check."""

    name: str
    sentence: str
    result: str
    """`passed`, `failed`, `warning` or `not checked`."""
    note: str


@dataclass(frozen=True, repr=False)
class Audit:
    """What an audit found, and how far it reaches."""

    head: str | None = None
    """The head that the replay arrived at."""
    signer: str | None = None
    chain_id: int | None = None
    years: int = 0
    periods: int = 0
    closed: bool = False
    transactions: int = 0
    entries: int = 0
    """The register's entries that were checked one by one."""
    erased_entries: int = 0
    erased_money: float = 0.0
    """The capital and premiums paid in by erased entries, which could be checked only in total."""
    warnings: tuple[str, ...] = ()
    """What deserves a look, though it may be true. A warning does not fail the audit."""
    not_proved: tuple[str, ...] = ()
    former_signers: tuple[str, ...] = ()
    """The keys that had the ledger before `signer`, in order."""
    evm: str | None = None
    """What replayed the journal."""
    _yearly: bool = True
    _without_inputs: bool = False
    _verdicts: Sequence[Verdict] = ()
    _confirmed: tuple[str, ...] = ()
    _revealed: tuple[str, ...] = ()
    _findings: Sequence[Finding] = ()
    _exposed: Sequence[tuple[int, str, int]] = ()
    _deaths: Sequence[Experience] = ()
    _money: Sequence[PeriodMoney] = ()
    _questions: Sequence[Question] = ()

    def __repr__(self) -> str:
        return self.summary()

    @property
    def passed(self) -> bool:
        """Whether there is no finding."""
        return not self._findings

    @property
    def findings(self) -> pd.DataFrame:
        """A row for each fault: file, check, year, cohort, expected, found, period, and the name of its check."""
        return _frame(self._findings, Finding._fields, object)

    @property
    def checks(self) -> pd.DataFrame:
        """A row for each check: name, sentence, result and note."""
        return _frame(self._verdicts, Verdict._fields)

    @property
    def money(self) -> pd.DataFrame:
        """A row for each period, which leads from its opening capital to its closing capital. Format 1 has none."""
        return _frame(self._money, PeriodMoney._fields)

    @property
    def questions(self) -> pd.DataFrame:
        """A row for each fact that deserves a question: topic, period, member, amount and text."""
        table = _frame(self._questions, Question._fields)
        return table.assign(amount=table.amount / 1e6)

    @property
    def deaths(self) -> pd.DataFrame:
        """Actual against expected deaths: for the whole pool, then for each cohort, then for each year."""
        return _frame(self._deaths, Experience._fields).astype({"year": "Int64"})

    @property
    def exposed(self) -> pd.DataFrame:
        """The year, cohort and members wherever a cohort is so small that the chain exposes a member. Not a fault."""
        return _frame(self._exposed, ("year", "cohort", "members"))

    def summary(self) -> str:
        """Return the verdict, what was checked, and what was not proved."""
        lines = [self._verdict()]
        lines += [f"  {label:<10}{text}" for label, text in self._facts()]
        lines += self._revealed
        if self.warnings:
            lines.append("Warnings:")
            lines += [f"  - {warning}" for warning in self.warnings]
        lines.append("Not proved:")
        lines += [f"  - {for_caller(claim)}" for claim in self.not_proved]
        return "\n".join(lines)

    def _verdict(self) -> str:
        """Return the summary's first line."""
        if not self.passed:
            return f"The audit FAILED, with {counted(len(self._findings), 'finding')}."
        verdict = "The audit passed."
        if self.warnings:
            verdict = f"The audit passed, with {counted(len(self.warnings), 'warning')}."
        if self._without_inputs:
            verdict += " It left out the inputs, which `tontine.audit` checks too."
        return verdict

    def _facts(self) -> Iterator[tuple[str, str]]:
        """Yield the label and the text of each line that says how far the audit reaches."""
        if not self.signer:
            return
        settled = counted(self.years, "year") if self._yearly else counted(self.periods, "period")
        still_open = "; the ledger is still open" if self.head and not self.closed else ""
        yield "replayed", f"{self.transactions:,} transactions that settle {settled}{still_open}"
        if self.evm:
            yield "evm", EVMS[self.evm]
        yield "signer", f"{self.signer} on {chain_name(self.chain_id)}"
        if self.former_signers:
            yield "before", ", then ".join(self.former_signers)
        yield "head", self.head or NO_HEAD
        passed = [verdict.name for verdict in self._verdicts if verdict.result in ("passed", "warning")]
        if passed:
            yield "passed", ", ".join(passed)
        failed = [verdict.name for verdict in self._verdicts if verdict.result == "failed"]
        if failed:
            yield "failed", ", ".join(failed)
        if self._money:
            last = self._money[-1]
            when = "after the opening of" if last.is_open else "at the end of"
            yield "capital", f"{last.closing:,.2f} {when} {last.period}"
        yield "register", f"{self.entries:,} entries checked one by one"
        if self.erased_entries:
            paid = f"{self.erased_money:,.2f} of capital and premiums"
            yield "erased", f"{self.erased_entries:,} entries, with {paid}, checked only in total"
        if self._deaths:
            whole_pool = self._deaths[0]
            yield "deaths", f"{whole_pool.actual:,} reported, and {whole_pool.expected:,.1f} expected"
        if self._confirmed:
            yield "matches", ", ".join(self._confirmed)


def result_of(evidence: Evidence, checks: Sequence[AnyCheck], findings: Findings) -> Audit:
    """Put together what the checks have left."""
    result = Audit(
        warnings=tuple(sentence for _, sentence in findings.warnings),
        not_proved=("anything, as there is no ledger to replay",),
        _verdicts=[_verdict(check, findings) for check in checks],
        _findings=findings.all(),
    )
    replay = evidence.replayed
    if replay is None:
        return result
    exposed = _exposed(evidence, findings)
    limits = evidence.not_proved
    limits.setdefault("files", side_files_limit(evidence))
    if evidence.coverage.erased_entries:
        limits["bare"] = "what the erased entries were, one by one: their bare hashes could hide anything"
    return replace(
        result,
        head=None if replay.head is None else to_hex(replay.head),
        signer=replay.operator,
        former_signers=tuple(replay.operators[:-1]),
        evm=evidence.evm,
        chain_id=replay.chain_id,
        years=len({settled.year for settled in replay.settlements}),
        periods=len(replay.settlements),
        closed=replay.closed,
        _yearly=replay.reader.periods_per_year == 1,
        _without_inputs=INPUTS_LEFT_OUT in checks,
        transactions=len(replay.steps),
        entries=evidence.coverage.entries,
        erased_entries=evidence.coverage.erased_entries,
        erased_money=evidence.coverage.erased_money / 1e6,
        not_proved=tuple(limits.values()),
        _confirmed=tuple(evidence.confirmed),
        _revealed=(*_small_cohorts(exposed), *evidence.revealed),
        _exposed=exposed,
        _deaths=evidence.deaths,
        _money=evidence.money,
        _questions=findings.questions,
    )


def _verdict(check: AnyCheck, findings: Findings) -> Verdict:
    """Return what came of one check. A finding counts even where the check could not be finished."""
    notes = [sentence for name, sentence in findings.notes if name == check.name]
    faults = findings.by_check[check.name]
    reason = findings.not_checked.get(check.name)
    if faults:
        result = "failed"
        notes.insert(0, f"{counted(faults, 'finding')}.")
    elif reason:
        result = "not checked"
        notes = [f"Not checked, as {reason}."]
    elif any(name == check.name for name, _ in findings.warnings):
        result = "warning"
    else:
        result = "passed"
    return Verdict(name=check.name, sentence=check.sentence, result=result, note=" ".join(notes))


def _exposed(evidence: Evidence, findings: Findings) -> list[tuple[int, str, int]]:
    """Return the year, the name and the fewest members in that year of each small account."""
    fewest: dict[tuple[int, str], int] = {}
    for lives in evidence.lives:
        if lives.alive <= EXPOSED_AT_MOST:
            key = (lives.year, findings.name(lives.account))
            fewest[key] = min(lives.alive, fewest.get(key, EXPOSED_AT_MOST))
    return [(year, cohort, members) for (year, cohort), members in fewest.items()]


def _small_cohorts(exposed: Sequence[tuple[int, str, int]]) -> Iterator[str]:
    """Yield a sentence that names the exposed cohorts with the first year of each, if there are any."""
    first_year = {cohort: year for year, cohort, _ in reversed(exposed)}
    names = [f"{cohort} in {first_year[cohort]}" for cohort in sorted(first_year, key=first_year.__getitem__)]
    if names:
        more = f", and {len(names) - _NAMED_AT_MOST:,} more" if len(names) > _NAMED_AT_MOST else ""
        yield f"Cohorts of one or two, whose members the chain exposes: {', '.join(names[:_NAMED_AT_MOST])}{more}."


def _frame(rows: Sequence[tuple[object, ...]], columns: Sequence[str], dtype: type | None = None) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(list(rows), columns=list(columns), dtype=dtype)
