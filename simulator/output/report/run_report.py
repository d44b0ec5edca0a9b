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
from simulator.output.report.subjects.money import money
from simulator.output.report.subjects.options import deletion, premiums
from simulator.output.report.subjects.pension import pension
from simulator.output.report.subjects.survivors import survivors
from simulator.output.results import RunFolder
from simulator.output.results.periods import Periods
from simulator.output.results.study_folder import stress_years
from simulator.output.words.english import counted, period


def run_page(run: RunFolder) -> str:
    """Return one HTML page that needs nothing else. The same run gives the same text, wherever its folder is."""
    periods = Periods(run)
    if len(periods):
        sections = _subjects(run)
    else:
        text = "The pool's figures appear here once its first period is settled."
        sections = [Section("Settlements", [text], answer=f"No {periods.word} has been settled."), fairness(run)]
    sections += [ledger(run), _settings(run)]
    kind = "operated pool" if run.manifest.operated else "run"
    return page(run.name, kind, list(_facts(run, periods)), sections, run.warnings)


def _subjects(run: RunFolder) -> list[Section | None]:
    """Return the sections of a run that has settled at least one period."""
    lives = survivors(run)
    pensions = pension(run)
    if pensions is None:
        lives = replace(lives, answer=f"{lives.answer} No pension was paid.")
    options = [deletion(run), premiums(run), corridor(run)]
    return [lives, pensions, causes(run), inheritance(run), money(run), fairness(run), *options]


def _settings(run: RunFolder) -> Section:
    declared = len(run.manifest.declarations)
    scope = ""
    if declared:
        scope = f"These are the settings at the start. {MANIFEST} lists {counted(declared, 'later declaration')}. "
    return assumptions(run.scenario, run.manifest.mortality, run.notes, MANIFEST, scope)


def _facts(run: RunFolder, periods: Periods) -> Iterator[str]:
    """Yield the facts that stand under the title."""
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
        if years := stress_years(run.scenario):
            yield f"with a stress in {', '.join(map(str, years))}"
    if not run.head:
        yield "no ledger, so it cannot be audited"
