"""CPU seconds of an operated pool: `settling` compares period 400 with period 4, and `letters` writes all letters."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from simulator import OperatedPool, letters


def scenario(cohorts: int, members: int) -> dict[str, Any]:
    """Half of the cohorts save and pay premiums, and the others draw pensions."""
    ages = [40 + place * 40 // cohorts for place in range(cohorts)]
    alike = {"members": members // cohorts, "capital": 100_000, "table": "de-unisex", "retirement_age": 60}
    blocks = [{"name": f"c{age}", "age": age, "premium": 1200 if age < 60 else 0, **alike} for age in ages]
    return {"pool": {"interest": 0.02, "periods_per_year": 12}, "cohorts": blocks}


def period(number: int) -> str:
    """Return the name of the month with this number, where January 2025 has 1."""
    return f"{2025 + (number - 1) // 12}-{(number - 1) % 12 + 1:02d}"


def seconds(act: Callable[[], object]) -> float:
    """Return the processor time of a call."""
    began = time.process_time()
    act()
    return time.process_time() - began


def command(pool: OperatedPool, number: int) -> float:
    """Return the processor time of a whole `operate settle`, imports included, on a copy of the pool."""
    with TemporaryDirectory() as folder:
        copy = shutil.copytree(pool, Path(folder, "pool"))
        began = os.times()
        words = [sys.executable, "-m", "simulator", "operate", "settle", str(copy), period(number), "--return", "0.002"]
        subprocess.run(words, check=True, capture_output=True)
        ended = os.times()
        return ended.children_user + ended.children_system - began.children_user - began.children_system


def settling(folder: Path) -> None:
    """Print what a settlement takes early in a pool's life, and late."""
    pool = OperatedPool.start(scenario(4, 200), folder / "pool")
    for number in range(1, 401):
        whole = min(command(pool, number) for _ in range(3)) if number in (4, 400) else None
        call = seconds(partial(pool.settle, period(number), 0.002))
        if whole:
            print(f"period {number}, 200 members: the command {whole:.2f} s, the call alone {call:.2f} s", flush=True)


def all_letters(folder: Path) -> None:
    """Print what all members' letters take after one year, for two sizes of pool. Seven in ten have projections."""
    for members in (3000, 30_000):
        alike = {"members": members // 60, "capital": 50_000, "table": "de-unisex"}
        saving = {"retirement_age": 67, "premium": 2400}
        keys = {
            "cohorts": [
                {"name": f"c{age}", "age": age, **alike, **(saving if age < 67 else {})} for age in range(25, 85)
            ],
            "pool": {"periods_per_year": 12, "interest": 0.02},
            "market": {"expected_return": 0.05, "volatility": 0.1},
            "dynamics": {"rate": 0.03, "accept": [0.8, 0.5]},
        }
        pool = OperatedPool.start(keys, folder / f"pool-{members}")
        for number in range(1, 13):
            pool.settle(period(number), 0.003)
        taken = seconds(partial(letters, pool, folder / f"letters-{members}"))
        print(f"{members:,} statements and letters after 12 months: {taken:.1f} s", flush=True)


if __name__ == "__main__":
    for name, measure in (("settling", settling), ("letters", all_letters)):
        if name in sys.argv[1:] or not sys.argv[1:]:
            with TemporaryDirectory() as scratch:
                measure(Path(scratch))
