"""One scenario and seed give the same sealed files and books, whatever the last bits of the machine's functions."""

import hashlib
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from simulator import OperatedPool, audit, load_scenario, portable
from simulator.drivers.engine import simulate
from simulator.drivers.studies import path_scenario
from simulator.mortality import health_basis
from simulator.scenario.stored import stored_run
from tests.pools import HEALTH, cohort, scenario

FUNDS = {name: {"expected_return": 0.03, "volatility": risk} for name, risk in (("a", 0.2), ("b", 0.1), ("c", 0.05))}
DRAWN = {
    "years": 3,
    "pool": {"interest": 0.02, "periods_per_year": 4},
    "market": {"funds": FUNDS, "correlation": 0.3, "inflation": 0.02},
    "longevity": {"volatility": 0.1},
    "costs": {"assets": 0.004},
}
MIXED = {"portfolio": {"a": 0.5, "b": 0.3, "c": 0.2}}


def scenarios():
    """Between them they have shipped tables, a law, a fitted tail, every benefit, health and a study's path."""
    keys = scenario(
        cohort("couples", age=80, table="de-unisex", spouse={"age": 78, "table": "de-female", "share": 0.6}, **MIXED),
        cohort("law", age=90, table="sult", death_benefit="money-back", **MIXED),
        cohort("tail", table="open", **MIXED),
        **DRAWN,
    )
    keys["tables"]["open"] = {"q": [0.1, 0.12, 0.15, 0.17, 0.2], "first_age": 63}
    yield load_scenario(keys)
    yield load_scenario(scenario(cohort(**MIXED), health={**HEALTH, "calibrate": True}, **DRAWN))
    yield path_scenario(load_scenario(scenario(cohort(members=200, **MIXED), **DRAWN)), 3)


def digest():
    """The hash of each scenario's basis file, books and times of events."""
    health_basis._forces.cache_clear()
    health_basis._class_values.cache_clear()
    found = hashlib.sha256()
    for each in scenarios():
        for step in simulate(each):
            times = [batch.times.tolist() for batch in step.events.batches.values()]
            found.update(repr((step.settlement.books, times)).encode())
        found.update(stored_run(each, step.pool.roster.cohorts).encode())
    return found.hexdigest()


@pytest.fixture(scope="module")
def here():
    return digest()


def nudge(monkeypatch):
    """Raise each inexact result of `exp` and its kin by one unit in the last place."""

    def nudged(function):
        def of_another_machine(*arguments, **keywords):
            result = function(*arguments, **keywords)
            return np.where(result == np.round(result), result, np.nextafter(result, np.inf))[()]

        return of_another_machine

    for name in ("exp", "expm1", "log", "log1p"):
        monkeypatch.setattr(np, name, nudged(getattr(np, name)))
        monkeypatch.setattr(math, name, nudged(getattr(math, name)))
    monkeypatch.setattr(np, "power", nudged(np.power))
    monkeypatch.setattr(math, "pow", nudged(math.pow))


def test_other_last_bits_change_nothing(here, monkeypatch):
    nudge(monkeypatch)
    assert digest() == here


def test_the_nudge_would_be_seen_if_numpys_functions_were_used(monkeypatch):
    with portable.native():
        before = digest()
        nudge(monkeypatch)
        assert digest() != before


def test_a_processor_without_its_newer_features_changes_nothing(here):
    """This reaches `**` and `@` too, which no test can replace."""
    features = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    plain = {"NPY_DISABLE_CPU_FEATURES": " ".join(features), "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA"}
    if "X86_V3" in features or "AVX2" in features:
        plain["OPENBLAS_CORETYPE"] = "Nehalem"
    command = [sys.executable, "-c", "from tests.test_other_machines import digest; print(digest())"]
    printed = subprocess.check_output(command, env=os.environ | plain, cwd=Path(__file__).parent.parent, text=True)
    assert printed.strip() == here


def test_an_operated_pool_keeps_the_same_basis_and_books_under_other_last_bits(monkeypatch, tmp_path):
    keys = scenario(cohort(table="de-unisex"), pool=DRAWN["pool"], market={"inflation": 0.02})

    def files(folder):
        OperatedPool.start(keys, folder).settle("2025-01", 0.01)
        return [(folder / name).read_bytes() for name in ("basis-2025-01.json", "cohorts.csv", "pool.csv")]

    before = files(tmp_path / "here")
    nudge(monkeypatch)
    assert files(tmp_path / "there") == before


def test_a_stored_pool_audits_under_other_last_bits(monkeypatch):
    nudge(monkeypatch)
    result = audit(Path(__file__).parent / "stored" / "format-2-operated" / "pool")
    assert result.passed, result.summary()
