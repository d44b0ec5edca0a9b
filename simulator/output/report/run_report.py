"""The page of one run, or of an operated pool."""

from collections.abc import Iterator
from dataclasses import replace

from ledger.folder import MANIFEST
from simulator.output.report.page import Section, page
from simulator.output.report.subjects.assumptions import assumptions
from simulator.output.report.subjects.causes import causes
from simulator.output.report.subjects.corridor import corridor
from simulator.output.report.subjects.fairness import fairness
from simulator.output.report.subjects.inheritance import inheritance
from simulator.output.report.subjects.ledger import ledger
from simulator.output.report.subjects.options import deletion, premiums
from simulator.output.report.subjects.pension import pension
from simulator.output.report.subjects.survivors import survivors
from simulator.output.results import RunFolder
from simulator.output.results.periods import Periods
from simulator.output.words.english import counted, period


def run_page(run: RunFolder) -> str:
    """One HTML page that needs nothing else. The same run gives the same text, wherever its folder is."""
    periods = Periods(run)
    if len(periods):
        lives, pensions = survivors(run), pension(run)
        if pensions is None:
            lives = replace(lives, answer=f"{lives.answer} No pension was paid.")
        subjects = (causes, inheritance, fairness, deletion, premiums, corridor)
        sections = [lives, pensions, *(subject(run) for subject in subjects)]
    else:
        text = "The pool's figures appear here once its first period is settled."
        sections = [Section("Settlements", [text], answer=f"No {periods.word} has been settled."), fairness(run)]
    declared = len(run.manifest.declarations)
    scope = f"These are the settings at the start. {MANIFEST} lists {counted(declared, 'later declaration')}. "
    settings = assumptions(run.scenario, run.manifest.mortality, run.notes, MANIFEST, scope * bool(declared))
    kind = "operated pool" if run.manifest.operated else "run"
    return page(run.name, kind, list(_facts(run, periods)), [*sections, ledger(run), settings], run.warnings)


def _facts(run: RunFolder, periods: Periods) -> Iterator[str]:
    yield f"{run.scenario['pool']['rule']} rule"
    if periods.per_year > 1:
        yield f"settled each {periods.word}"
    if len(periods):
        yield period(periods[0], periods[-1])
    if run.manifest.operated:
        yield "still open" if run.is_open else "closed"
    else:
        yield "a replayed history" if run.scenario["pool"].get("history") else "one random path"
        yield f"seed {run.seed}"
    if not run.head:
        yield "no ledger, so it cannot be audited"
