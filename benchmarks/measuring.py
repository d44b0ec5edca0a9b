"""Measures whole processes of today's code and of a release, and prints the rows of a table. It needs Linux."""

import ctypes
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

RELEASE = "513ce29"
NOW = Path(__file__).resolve().parent.parent
THEN = Path("release")
HEADER = (
    f"| work | processor s | clock s | MB | {RELEASE}, processor s | times as fast | target | remark |\n"
    "|---|--:|--:|--:|--:|--:|---|---|"
)
_PR_SET_CHILD_SUBREAPER = 36


class Cost(NamedTuple):
    """What a command took, and what it printed."""

    processor: float
    """The seconds of all its processes together."""
    clock: float
    megabytes: float
    """The peak of its largest process."""
    output: str = ""

    def followed_by(self, other: "Cost") -> "Cost":
        """Return the cost of both commands."""
        return Cost(self.processor + other.processor, self.clock + other.clock, max(self.megabytes, other.megabytes))


class Row(NamedTuple):
    """A row of the printed table."""

    work: str
    now: Cost
    then: Cost | None = None
    target: float | None = None
    """How many times as fast as the release the work is meant to be."""
    remark: str = ""

    def __str__(self) -> str:
        own = [f"{self.now.processor:.2f}", f"{self.now.clock:.2f}", f"{self.now.megabytes:,.0f}"]
        compared = ["", "", ""]
        if self.then:
            ratio = self.then.processor / self.now.processor
            target = f"{self.target:g}, {verdict(ratio >= self.target)}" if self.target else ""
            compared = [f"{self.then.processor:.2f}", f"{ratio:.2f}", target]
        return f"| {' | '.join([self.work, *own, *compared, self.remark])} |"


def verdict(is_met: bool) -> str:
    """Say whether a target is met."""
    return "met" if is_met else "MISSED"


def python(*words: object, tree: Path = NOW) -> Cost:
    """Measure Python with these arguments, and with the packages of this tree."""
    command = [sys.executable, *map(str, words)]
    settings = os.environ | {"PYTHONPATH": str(tree.resolve())}
    printed = Path("printed.txt")
    notes = Path("notes.txt")
    began = time.perf_counter()
    with printed.open("w") as output, notes.open("w") as errors:
        process = subprocess.Popen(command, stdout=output, stderr=errors, env=settings)
    _, status, usage = os.wait4(process.pid, 0)
    clock = time.perf_counter() - began
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} failed in {tree}:\n{notes.read_text()}")
    usages = [usage]
    with suppress(ChildProcessError):
        while True:  # the workers that the command left behind
            usages.append(os.wait4(-1, 0)[2])
    return Cost(
        processor=sum(each.ru_utime + each.ru_stime for each in usages),
        clock=clock,
        megabytes=max(each.ru_maxrss for each in usages) / 1024,
        output=printed.read_text(),
    )


def tontine(*words: object, tree: Path = NOW) -> Cost:
    """Measure a command of this tree."""
    return python("-m", "simulator", *words, tree=tree)


def median(costs: list[Cost]) -> Cost:
    """Return the median times of these repeats, and the highest memory."""
    return Cost(
        processor=statistics.median(cost.processor for cost in costs),
        clock=statistics.median(cost.clock for cost in costs),
        megabytes=max(cost.megabytes for cost in costs),
    )


def in_both(measure: Callable[[Path], Cost], repeats: int = 1) -> tuple[Cost, Cost]:
    """Return today's cost and the release's. They take turns, so that a slow minute of the machine falls on both."""
    turns = [(measure(THEN), measure(NOW)) for _ in range(repeats)]
    return median([now for _, now in turns]), median([then for then, _ in turns])


def prepare() -> None:
    """Unpack the release here, and compile both trees, so that neither pays for that in a timing."""
    # A worker that outlives its command becomes our child, so that its time can be counted.
    if ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0):
        sys.exit("This system cannot count the time of a command's workers.")
    THEN.mkdir()
    archive = subprocess.run(["git", "-C", NOW, "archive", RELEASE], check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", THEN], input=archive, check=True)
    python("-m", "compileall", "-q", *(tree / package for tree in (THEN, NOW) for package in ("simulator", "ledger")))
