"""What the checks of the inputs share in one audit."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ledger.auditing.evidence import Evidence
from ledger.findings import Findings, NotChecked
from ledger.model.periods import Period
from simulator.auditing.course import Course, Expected, check_draws
from simulator.auditing.kept import Stage, read_stages
from simulator.events.world import Numbers
from simulator.scenario import Members, Scenario
from simulator.scenario.destinations import Roster
from simulator.scenario.stored import BASIS, NO_MEMBERS


class Inquiry:
    """The earlier checks establish what the later ones derive from."""

    evidence: Evidence

    def __init__(self, own: Scenario | None) -> None:
        self.own = own
        self.read: list[Stage] = []
        self.members: Members = NO_MEMBERS
        """Those whose names and money are known without the register."""
        self.knows_all = False
        """Whether these are all that the pool was started with."""
        self.course: Course | str = "the scenario cannot be built again"
        """The events as they should have been, or the reason why they cannot be derived."""
        self.left_course: Period | None = None
        """The first period whose events were found to be others."""
        self.instalments: dict[str, Sequence[float] | None] = {}
        """What each saver may pay in the next period, before any increase. None stands for anything."""
        self.origins: dict[str, int] = {}
        """The cohort that each member entered. It is followed only where the draws have no names."""
        self._rosters: dict[str, Roster] = {}

    @property
    def file(self) -> str:
        """The basis file that findings name."""
        return self.read[0].file if self.read else BASIS

    @property
    def stages(self) -> list[Stage]:
        """The basis files, for a check that cannot do without them."""
        if not self.read:
            raise NotChecked("the folder's inputs cannot be read")
        return self.read

    @property
    def kept(self) -> Scenario:
        """The scenario as the folder has it at the start."""
        return self.stages[0].scenario

    @property
    def operated(self) -> bool:
        """Whether the folder holds an operated pool, and no run."""
        return self.evidence.manifest.operated

    def stage(self, period: Period) -> Stage:
        """The one that holds at this opening."""
        return self.stages[bisect_right(self.stages, period, 1, key=lambda stage: stage.since) - 1]

    def declared(self, period: Period) -> Mapping[str, Any]:
        """What an operator declared about this opening, with the settlement before it."""
        return self._declarations.get(period.after(-1)[:2], {}) if self.operated else {}

    def roster(self, stage: Stage) -> Roster:
        """A stage's cohorts, to ask where a member goes."""
        if stage.file not in self._rosters:
            self._rosters[stage.file] = Roster(replace(stage.scenario, cohorts=()))
            for cohort in stage.scenario.cohorts:
                self._rosters[stage.file].add(cohort)
        return self._rosters[stage.file]

    def expected(self, period: Period) -> Expected:
        """Raises `NotChecked` where the events cannot be derived. Periods are asked for in order."""
        if isinstance(self.course, str):
            raise NotChecked(self.course)
        if self.left_course:
            raise NotChecked(f"the events of {self.left_course} are already not the scenario's")
        return self.course.at(period)

    def follow(self, scenario: Scenario, drawn: bool) -> None:
        """Derive the events from this scenario, unless the run has a process of the user's or is an operated pool."""
        if self.operated:
            self.course = "an operated pool is told its events"
        elif processes := self.evidence.manifest.processes:
            self.course = f"the run had a process of its own ({', '.join(processes):.100}), which may change who dies"
        elif drawn and (fault := check_draws()):
            self.course = fault
        else:
            self.course = Course(scenario)

    def numbers(self, names: Sequence[str]) -> Numbers:
        """Each name's place among `members`, or −1.

        Names go by Python's 64-bit hashes, whose key is new in each process. A dict of a million names would take a
        tenth of the audit's time, and a quarter of its memory.
        """
        (known, places), (wanted, order) = self._hashes, _sorted_hashes(names)
        numbers = np.full(len(names), -1)
        if len(known):
            nearest = np.searchsorted(known, wanted).clip(max=len(known) - 1)
            numbers[order] = np.where(known[nearest] == wanted, places[nearest], -1)
        return numbers

    @cached_property
    def _hashes(self) -> tuple[Numbers, Numbers]:
        return _sorted_hashes(self.members.names)

    @cached_property
    def _declarations(self) -> dict[tuple[int, int], Mapping[str, Any]]:
        return {(each.year, each.period): each.content for each in self.evidence.manifest.declarations}


def _sorted_hashes(names: Sequence[str]) -> tuple[Numbers, Numbers]:
    hashes = np.fromiter(map(hash, names), np.int64, len(names))
    order = np.argsort(hashes)
    return hashes[order], order


def check_kept(inquiry: Inquiry, findings: Findings) -> None:
    """Unlike a side file that is left out for privacy, a missing basis is a finding: it names no member."""
    evidence = inquiry.evidence
    inquiry.read = read_stages(evidence.folder, evidence.manifest, evidence.replay.reader.first_terms.first_period)
    evidence.side_files -= {stage.file for stage in inquiry.read}
    evidence.not_proved.pop("inputs", None)
