"""What the checks of the inputs share in one audit."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ledger.auditing.evidence import Evidence
from ledger.findings import Findings, NotChecked
from ledger.model.periods import Period
from simulator.auditing.expected_events import ExpectedEvents, ExpectedPeriod, reason_not_to_draw
from simulator.auditing.own_files import OwnFiles
from simulator.auditing.stored_scenario import Declarations, Stage, declarations_by_opening, read_stages
from simulator.events.world import Numbers
from simulator.scenario import Members, Scenario
from simulator.scenario.destinations import Roster
from simulator.scenario.stored import NO_MEMBERS, SCENARIO_FILE

Instalments = dict[str, Sequence[float] | None]
"""By saver, the amounts that they may pay in a period. None stands for any amount."""


class KnownInputs:
    """What is known of a pool's inputs. The earlier checks establish what the later ones derive from."""

    evidence: Evidence

    def __init__(self, own: Scenario | None, own_files: OwnFiles | None = None, letters: Path | None = None) -> None:
        self.own = own
        """The auditor's own copy of the scenario."""
        self.own_files = own_files or OwnFiles()
        self.letters = letters
        """The folder of the letters that were sent."""
        self.read_stages: list[Stage] = []
        self.members: Members = NO_MEMBERS
        """Those whose names and money are known without the register."""
        self.knows_all = False
        """Whether these are all that the pool was started with."""
        self.expected_events: ExpectedEvents | str = "the scenario cannot be built again"
        """The events as they should have been, or the reason why they cannot be derived."""
        self.first_deviation: Period | None = None
        """The first period whose events were found to be others."""
        self.instalments: Instalments = {}
        """What each saver may pay in the next period, before any increase."""
        self.origins: dict[str, int] = {}
        """The cohort that each member entered. It is followed only where the draws have no names."""
        self.lost_capital: dict[str, int] = {}
        """What a death or a surrender took from each member whom the auditor's history reinstates."""
        self._rosters: dict[str, Roster] = {}

    @property
    def file(self) -> str:
        """The file of the stored scenario, as findings name it."""
        return self.read_stages[0].file if self.read_stages else SCENARIO_FILE

    @property
    def stages(self) -> list[Stage]:
        """The stored scenarios, for a check that cannot do without them."""
        if not self.read_stages:
            raise NotChecked("the folder's inputs cannot be read")
        return self.read_stages

    @property
    def stored_scenario(self) -> Scenario:
        """The scenario as the folder has it at the start."""
        return self.stages[0].scenario

    @property
    def operated(self) -> bool:
        """Whether the folder holds an operated pool, and no run."""
        return self.evidence.manifest.operated

    def stage(self, period: Period) -> Stage:
        """Return the stage that holds at this opening."""
        later = bisect_right(self.stages, period, lo=1, key=lambda stage: stage.since)
        return self.stages[later - 1]

    def declared(self, period: Period) -> Mapping[str, Any]:
        """Return what an operator declared about this opening."""
        return self._declarations.get(period, {}) if self.operated else {}

    def roster(self, stage: Stage) -> Roster:
        """Return a stage's cohorts, to ask where a member goes."""
        if stage.file not in self._rosters:
            self._rosters[stage.file] = Roster(replace(stage.scenario, cohorts=()))
            for cohort in stage.scenario.cohorts:
                self._rosters[stage.file].add(cohort)
        return self._rosters[stage.file]

    def expected(self, period: Period) -> ExpectedPeriod:
        """Return what a period should have, or raise `NotChecked` if that is not known. Ask for periods in order."""
        if isinstance(self.expected_events, str):
            raise NotChecked(self.expected_events)
        if self.first_deviation:
            raise NotChecked(f"the events of {self.first_deviation} are already not the scenario's")
        return self.expected_events.at(period)

    def follow(self, scenario: Scenario, drawn: bool) -> None:
        """Derive the events from this scenario, unless the run has a process of the user's or is an operated pool."""
        if self.operated:
            self.expected_events = "an operated pool is told its events"
        elif processes := self.evidence.manifest.processes:
            self.expected_events = (
                f"the run had a process of its own ({', '.join(processes):.100}), which may change who dies"
            )
        elif drawn and (reason := reason_not_to_draw()):
            self.expected_events = reason
        else:
            self.expected_events = ExpectedEvents(scenario)

    def numbers(self, names: Sequence[str]) -> Numbers:
        """Return each name's place among `members`, or −1.

        Names go by Python's 64-bit hashes, whose key is new in each process. A dict of a million names would take a
        tenth of the audit's time, and a quarter of its memory.
        """
        known, places = self._hashes
        wanted, order = _sorted_hashes(names)
        numbers = np.full(len(names), -1)
        if len(known):
            nearest = np.searchsorted(known, wanted).clip(max=len(known) - 1)
            numbers[order] = np.where(known[nearest] == wanted, places[nearest], -1)
        return numbers

    @cached_property
    def _hashes(self) -> tuple[Numbers, Numbers]:
        return _sorted_hashes(self.members.names)

    @cached_property
    def _declarations(self) -> Declarations:
        return declarations_by_opening(self.evidence)


def _sorted_hashes(names: Sequence[str]) -> tuple[Numbers, Numbers]:
    """Return the names' hashes in rising order, and the place of each among the names."""
    hashes = np.fromiter(map(hash, names), np.int64, len(names))
    order = np.argsort(hashes)
    return hashes[order], order


def check_stored_scenario(inputs: KnownInputs, findings: Findings) -> None:
    """Read the stored scenarios, and check that the head binds them.

    Unlike a side file that is left out for privacy, a missing one is a finding: it names no member.
    """
    evidence = inputs.evidence
    inputs.read_stages = read_stages(evidence)
    evidence.side_files -= {stage.file for stage in inputs.read_stages}
    evidence.not_proved.pop("inputs", None)
