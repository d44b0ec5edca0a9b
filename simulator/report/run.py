"""The page of one run."""

from dataclasses import replace

from simulator.report.page import page
from simulator.report.subjects.assumptions import assumptions
from simulator.report.subjects.fairness import fairness
from simulator.report.subjects.inheritance import inheritance
from simulator.report.subjects.ledger import ledger
from simulator.report.subjects.options import corridor, deletion, premiums
from simulator.report.subjects.pension import pension
from simulator.report.subjects.survivors import survivors
from simulator.report.words import period
from simulator.results import Run


def run_page(run: Run) -> str:
    """One HTML page that needs nothing else. The same run gives the same text, wherever its folder is."""
    lives, pensions = survivors(run), pension(run)
    if pensions is None:
        lives = replace(lives, answer=f"{lives.answer} No pension was paid.")
    subjects = (inheritance, fairness, deletion, premiums, corridor, ledger)
    sections = [lives, pensions, *(subject(run) for subject in subjects)]
    pool, years = run.scenario["pool"], run.pool.year
    facts = [
        f"{pool['rule']} rule",
        period(years.iloc[0], years.iloc[-1]),
        "a replayed history" if pool.get("history") else "one random path",
        f"seed {run.seed}",
        *([] if run.head else ["no ledger, so it cannot be audited"]),
    ]
    settings = assumptions(run.scenario, {}, run.notes, "run.json")
    return page(run.name, "run", facts, [*sections, settings], run.warnings)
