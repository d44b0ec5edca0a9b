"""What an audit has to say, as data: its faults, its warnings, and how far it reaches."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ledger.folder import JOURNAL, Damaged

_MOST_A_FILE = 10_000
_LONGEST_TEXT = 300


class Finding(NamedTuple):
    """A fault: where it is, what was expected, and what was found."""

    file: str
    check: str
    """What was compared, such as a column or a member's units."""
    year: int | None
    cohort: str | None
    expected: str
    found: str
    period: int | None = None
    name: str = ""
    """The name of the check that found it."""

    @property
    def place(self) -> str:
        """Where it is, in words."""
        when = self.year if self.period in (None, 1) else f"{self.year} period {self.period}"
        return ", ".join(str(part) for part in (self.file, when, self.cohort, self.check) if part is not None)


class Question(NamedTuple):
    """A fact that may be true, and that an auditor should ask about."""

    topic: str
    period: str
    member: str
    amount: int
    """What is at stake, in millionths."""
    text: str


class Coverage(NamedTuple):
    """How much of the register could be checked in which way."""

    entries: int = 0
    """Checked one by one."""
    erased_entries: int = 0
    erased_money: int = 0
    """The capital and premiums that the erased entries paid in."""
    lone_totals: int = 0
    """The totals that stand for one erased entry, and so still have its figures."""


class NotChecked(Exception):
    """Raised by a check that cannot be made. Its message gives the reason, and is shown in place of a result."""


class Findings:
    """Keeps every finding, up to a number for each file beyond which it only counts them."""

    def __init__(self) -> None:
        self.accounts: dict[int, str] = {}
        """What the findings call each of the ledger's accounts."""
        self.by_check: Counter[str] = Counter()
        self.warnings: list[tuple[str, str]] = []
        """Each with the name of its check. A warning does not fail the audit."""
        self.questions: list[Question] = []
        self.notes: list[tuple[str, str]] = []
        self.not_checked: dict[str, str] = {}
        """The reason for each check that could not be made."""
        self._recorded: list[Finding] = []
        self._by_file: Counter[str] = Counter()
        self._name = ""

    @contextmanager
    def under(self, name: str) -> Iterator[None]:
        """File all that is found meanwhile under this check, which ends at a damaged file or at `NotChecked`."""
        outer = self._name
        self._name = name
        try:
            with self.of_damage():
                yield
        except NotChecked as reason:
            self.not_checked[name] = str(reason)
        except ArithmeticError as error:  # The contract takes some figures as given, such as an interest of -100 %.
            self.add(JOURNAL, "figures", "figures that can be worked with", error)
        finally:
            self._name = outer

    @contextmanager
    def of_damage(self) -> Iterator[None]:
        """End a part of a check at a damaged file, with a finding."""
        try:
            yield
        except Damaged as damage:
            self.add(damage.file, "file", damage.expected, damage.found)

    def add(
        self,
        file: str,
        check: str,
        expected: object,
        found: object,
        year: int | None = None,
        cohort: int | str | None = None,
        period: int | None = None,
    ) -> None:
        """Record a fault. `cohort` is a name, or the ledger's number of an account."""
        self.by_check[self._name] += 1
        self._by_file[file] += 1
        if self._by_file[file] > _MOST_A_FILE:
            return
        label = self.name(cohort) if isinstance(cohort, int) else cohort
        self._recorded.append(
            Finding(
                file=_short(file),
                check=_short(check),
                year=year,
                cohort=label and _short(label),
                expected=_short(expected),
                found=_short(found),
                period=period,
                name=self._name,
            )
        )

    def compare(
        self,
        file: str,
        check: str,
        expected: object,
        found: object,
        year: int | None = None,
        cohort: int | str | None = None,
        period: int | None = None,
    ) -> bool:
        """Return whether the two are equal. If not, that is a finding."""
        if expected != found:
            self.add(file, check, expected, found, year, cohort, period)
        return expected == found

    def warn(self, sentence: str) -> None:
        """Record something that an auditor should look into, though it may be true."""
        self.warnings.append((self._name, sentence))

    def note(self, sentence: str) -> None:
        """Record something that belongs beside the check's result."""
        self.notes.append((self._name, sentence))

    def name(self, account: int) -> str:
        """Return what an account is called."""
        return self.accounts.get(account, f"account {account}")

    def all(self) -> list[Finding]:
        """Return the findings that were recorded, and one more for each file that has too many."""
        findings = list(self._recorded)
        for file, count in self._by_file.items():
            if count > _MOST_A_FILE:
                surplus = str(count - _MOST_A_FILE)
                findings.append(
                    Finding(file=file, check="further findings", year=None, cohort=None, expected="0", found=surplus)
                )
        return findings


def _short(value: object) -> str:
    text = f"0x{value.hex()}" if isinstance(value, bytes) else str(value)
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"
