"""What a check is, and what it is given to work on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ledger.auditing.money import PeriodMoney
from ledger.chains.chain import Chain
from ledger.figures import Directory, Lives
from ledger.findings import Coverage, Findings, NotChecked
from ledger.folder import MANIFEST
from ledger.formats.readers import Format
from ledger.manifest import Manifest
from ledger.model.periods import Period
from ledger.model.records import Books
from ledger.replay import Replay
from ledger.text import counted


class Experience(NamedTuple):
    """The deaths of one cohort in all years, of one year in all cohorts, or with neither named of the whole pool."""

    cohort: str | None
    year: int | None
    expected: float
    actual: int
    chance: float
    """The chance of a result at least this far from what was expected, in either direction."""
    improbable: bool

    def sentence(self) -> str:
        """Return the result, as a warning gives it."""
        if self.year is not None:
            where = f"The year {self.year}"
        elif self.cohort is not None:
            where = f"The cohort {self.cohort}"
        else:
            where = "The whole pool"
        chance = "below 1e-12" if self.chance < 1e-12 else f"of {self.chance:.1g}"
        deaths = counted(self.actual, "death")
        return f"{where} has {deaths} where {self.expected:,.1f} were expected, a chance {chance}."


@dataclass
class Evidence:
    """The folder, what the auditor knows from elsewhere, and what earlier checks have established."""

    folder: Path
    format: Format
    stated: Manifest | None
    """run.json, if it can be read. Nothing in it is true before it is checked."""
    head: bytes | None = None
    earlier_head: bytes | None = None
    signer: str | None = None
    node: Chain | None = None
    evm: str = "fast"
    """What replays the journal."""
    known_dates: Mapping[tuple[str, str], int] = field(default_factory=dict)
    """By kind and member, the auditor's own dates for entries that have none."""
    replayed: Replay | None = None
    money: list[PeriodMoney] = field(default_factory=list)
    coverage: Coverage = field(default_factory=Coverage)
    deaths: list[Experience] = field(default_factory=list)
    confirmed: list[str] = field(default_factory=list)
    """What agrees with the folder and is known from elsewhere, as the summary lists it."""
    traced: dict[str, Period | None] = field(default_factory=dict)
    """The members who were erased alive, with the period of their illness where it can be worked out."""
    side_files: set[str] = field(default_factory=set)
    """The side files that have a hash, and whose content no check has shown to be true."""
    revealed: list[str] = field(default_factory=list)
    """Sentences on what the folder shows about single members. They are no faults."""
    not_proved: dict[str, str] = field(default_factory=dict)
    """The limits of the audit, by subject. A check that proves one takes it out, and any check may add one."""

    @property
    def manifest(self) -> Manifest:
        """run.json, for a check that cannot do without it."""
        if self.stated is None:
            raise NotChecked(f"{MANIFEST} cannot be read")
        return self.stated

    @property
    def replay(self) -> Replay:
        """What the journal proves, for a check that cannot do without it."""
        if self.replayed is None:
            raise NotChecked("there is no ledger to replay")
        return self.replayed

    @cached_property
    def books(self) -> list[Books]:
        """Each period as the contract worked it out, in format 2 and later."""
        return [recorded.books for recorded in self.replay.reader.periods]

    @cached_property
    def lives(self) -> list[Lives]:
        """The lives of each account that has members, in each period."""
        return [lives for lives in self.replay.reader.lives() if lives.alive]

    @cached_property
    def directory(self) -> Directory:
        """The cohorts of run.json. Any that it lacks go by their numbers."""
        return _Directory(self.stated.directory if self.stated else [])


class _Directory(list[dict[str, Any]]):
    """A list of cohorts that gives a stand-in for any place past its end."""

    def __getitem__(self, place: Any) -> Any:
        return super().__getitem__(place) if place < len(self) else {"name": f"number {place}", "birth_year": 0}


class Check(NamedTuple):
    """One entry of the audit's list. Its function records faults in the findings, or raises `NotChecked`."""

    name: str
    sentence: str
    """What is true if it passes."""
    function: Callable[[Evidence, Findings], None]
