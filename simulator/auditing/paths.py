"""Derives again the path of a study that a run replays."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ledger.auditing.evidence import Evidence
from ledger.findings import NotChecked
from ledger.model.periods import cohort_of
from simulator.auditing.expected_events import reason_not_to_draw
from simulator.scenario import Facts, Scenario


def derived_path(scenario: Scenario, evidence: Evidence) -> Scenario:
    """Return the scenario of the path that run.json names.

    Version 1.0.0 drew other deaths under NumPy 2.5, and did not record which NumPy it had. Those deaths are taken
    where they, and not today's, are the ledger's. So no run is excused from the check, whatever it says of its age.
    """
    from simulator.drivers.studies.numpy_binomial import binomial_of_numpy_2_5
    from simulator.drivers.studies.paths import path_history, path_scenario

    if reason := reason_not_to_draw():
        raise NotChecked(reason)
    number = evidence.manifest.scenario["path"]
    path = path_scenario(scenario, number)
    if path.history is None or scenario.history is not None or _has_deaths(evidence, scenario, path.history):
        return path
    older = path_history(scenario, number, binomial_of_numpy_2_5)
    return replace(path, history=older) if _has_deaths(evidence, scenario, older) else path


def _has_deaths(evidence: Evidence, scenario: Scenario, history: Facts) -> bool:
    """Return whether the ledger has this history's number of deaths in each period and cohort, before the last age."""
    periods = np.searchsorted([books.period.end for books in evidence.books], history.time, side="right")
    listed = Counter(zip(periods.tolist(), scenario.members.cohort[history.member].tolist(), strict=True))
    last_years = {place: cohort.last_year for place, cohort in enumerate(scenario.cohorts)}
    return all(
        row.endings.deaths == listed[number, cohort_of(row.account)]
        for number, books in enumerate(evidence.books)
        for row in books.accounts
        if books.period.year != last_years.get(cohort_of(row.account))
    )
