"""Times the product beside release 1.0.0, each as a whole process, and prints the manual's table.

    python benchmarks/compare.py [--repeats N] [GROUP ...]

Run it in a clone, on an idle Linux machine. A time is the median of the repeats, and memory is the peak of the largest
process. The group `monthly_ledger` takes most of an hour, and runs only if it is named.
"""

import argparse
import csv
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
POOL = HERE / "pool.toml"
FUND = HERE / "fund-plain.toml"
MONTHLY_FUND = HERE / "fund.toml"
RELEASE = "0dfc5bb"
NOW = HERE.parent
THEN = Path("release")
MILLION = 1_000_000


class Cost(NamedTuple):
    """What one process took, and what it printed."""

    seconds: float
    megabytes: float
    output: str


class Row(NamedTuple):
    """A row of the printed table."""

    work: str
    now: Cost
    then: float | None = None
    """The seconds of the release."""
    remark: str = ""


def timed(repeats: int, *words: object, tree: Path = NOW) -> Cost:
    """Measure Python with these arguments, and with the packages of this tree."""
    costs = []
    command = [sys.executable, *map(str, words)]
    for _ in range(repeats):
        start = time.perf_counter()
        settings = os.environ | {"PYTHONPATH": str(tree.resolve())}
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=settings) as process:
            output = process.stdout.read() if process.stdout else ""
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{command} failed")
        costs.append(Cost(time.perf_counter() - start, usage.ru_maxrss / 1024, output))
    return Cost(statistics.median(cost.seconds for cost in costs), max(cost.megabytes for cost in costs), output)


def run(repeats: int, scenario: object, *options: object, tree: Path = NOW) -> Cost:
    """Measure `tontine run` into the folder `run`."""
    return timed(repeats, "-m", "simulator", "run", scenario, "--out", "run", "--overwrite", *options, tree=tree)


def audit(repeats: int, *options: object, tree: Path = NOW) -> Cost:
    """Measure the audit of the last run."""
    return timed(repeats, "-m", "simulator", "audit", "run", *options, tree=tree)


def study(repeats: int, scenario: object, paths: int, tree: Path = NOW) -> Cost:
    """Measure `tontine study`."""
    return timed(
        repeats, "-m", "simulator", "study", scenario, "--paths", paths, "--out", "study", "--overwrite", tree=tree
    )


def rows_of(name: str) -> list[dict[str, str]]:
    """Return the rows of one of the last run's tables."""
    with Path("run", name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def member_years() -> int:
    """Return the years that all members of the last run lived in the pool."""
    return sum(int(row["alive"]) for row in rows_of("pool.csv"))


def gas_per_row() -> str:
    """Describe the last run's gas for a row of cohorts.csv."""
    years = json.loads(Path("run", "run.json").read_text("utf-8"))["ledger"]["years"]
    rows = len(rows_of("cohorts.csv"))
    return f"{rows:,} rows at {sum(year['gas'] for year in years) / rows:,.0f} gas"


def scenario_file(text: str, cohorts: list[dict[str, object]]) -> Path:
    """Write a scenario of this text and these cohorts, and return its file."""
    for cohort in cohorts:
        text += "\n[[cohorts]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in cohort.items())
    path = Path("scenario.toml")
    path.write_text(text, "utf-8")
    return path


def run_and_audit(repeats: int, work: str, scenario: object, *options: object) -> Iterator[Row]:
    """Measure a run and its audit, in this tree and in the release."""
    run_then = run(repeats, scenario, *options, tree=THEN)
    gas_then = gas_per_row()
    audit_then = audit(repeats, tree=THEN)
    now = run(repeats, scenario, *options)
    yield Row(f"{work}, `run`", now, run_then.seconds, f"{gas_per_row()}; the release has {gas_then}")
    checked = audit(repeats)
    share = (now.seconds + checked.seconds) / (run_then.seconds + audit_then.seconds)
    yield Row("its audit", checked, audit_then.seconds, f"both together take {share:.2f} of the release's time")


def small(repeats: int) -> Iterator[Row]:
    """Measure the start-up and the default scenario."""
    then, now = (timed(repeats, "-m", "simulator", "--help", tree=tree) for tree in (THEN, NOW))
    yield Row("`tontine --help`", now, then.seconds)
    yield from run_and_audit(repeats, "the default scenario", "default")


def fund(repeats: int) -> Iterator[Row]:
    """Measure the fund of 3,000 members."""
    yield from run_and_audit(repeats, "the yearly fund", FUND)
    yield Row("the yearly fund, `run --anvil`", run(repeats, FUND, "--anvil"))
    yield Row("its audit with `--anvil`", audit(repeats, "--anvil"))
    yield Row("the monthly fund, `run --no-ledger`", run(repeats, MONTHLY_FUND, "--no-ledger"))


def monthly_ledger(_: int) -> Iterator[Row]:
    """Measure the monthly fund with its ledger, on both chains."""
    for flags in (["--anvil"], []):
        yield Row(f"the monthly fund, `{' '.join(['run', *flags])}`", run(1, MONTHLY_FUND, *flags), None, gas_per_row())
        yield Row(f"its `{' '.join(['audit', *flags])}`", audit(1, *flags))


def members(repeats: int) -> Iterator[Row]:
    """Measure a million members, beside a SimPy process for each member."""
    baseline = timed(1, HERE / "run_baseline.py", MILLION // 10)
    rate = int(baseline.output) / baseline.seconds
    million = ("--set", f"cohorts.members={MILLION}")
    yield Row(
        "baseline: a SimPy process a member, 100,000 members", baseline, None, f"{rate:,.0f} member-years a second"
    )
    then, now = (run(repeats, POOL, *million, "--no-ledger", tree=tree) for tree in (THEN, NOW))
    speed = f"{member_years() / now.seconds / rate:.0f} times the baseline's rate"
    yield Row("1,000,000 members, `run --no-ledger`", now, then.seconds, speed)
    yield from run_and_audit(1, "1,000,000 members", POOL, *million)


def paths(repeats: int) -> Iterator[Row]:
    """Measure studies. Where the release takes each path by itself, it gets fewer, and its start-up is free."""

    def a_path_then(scenario: object) -> float:
        """Return the release's seconds for one further path."""
        return (study(1, scenario, 416, THEN).seconds - study(1, scenario, 16, THEN).seconds) / 400

    plain = a_path_then(FUND)
    for work, scenario, count, then in (
        ("the yearly fund", FUND, 10_000, plain),
        ("the default scenario", "default", 10_000, a_path_then("default")),
        ("the monthly fund", MONTHLY_FUND, 1000, plain),
    ):
        now = study(repeats, scenario, count)
        whose = " for the yearly fund" if scenario == MONTHLY_FUND else ""
        remark = f"{now.seconds / count * 1000:.2f} ms a path; the release takes {then * 1000:.0f} ms{whose}"
        yield Row(
            f"{work}, `study` of {count:,} paths",
            now,
            None,
            f"{remark}, or {then * count / now.seconds:.1f} times as long",
        )
    yield Row("baseline: a numpy script, 1,000,000 paths", timed(1, HERE / "study_baseline.py", MILLION))
    then_equal, equal = (study(repeats, POOL, MILLION, tree) for tree in (THEN, NOW))
    yield Row("equal members, `study` of 1,000,000 paths", equal, then_equal.seconds)
    yield Row("equal members, `study` of 10,000,000 paths", study(1, POOL, 10 * MILLION))


def cohorts(_: int) -> Iterator[Row]:
    """Measure a pool of very many cohorts."""
    each = {"members": 50, "capital": 100_000, "table": "de-unisex"}
    pool = scenario_file("years = 3\n", [{"name": f"c{k}", "age": 65 + k % 30, **each} for k in range(2000)])
    yield Row("2,000 cohorts for 3 years, `run`", run(1, pool), None, gas_per_row())


def mixed(repeats: int) -> Iterator[Row]:
    """The default scenario's market, health and dynamics, for savers and pensioners aged 30 to 89."""
    settings = timed(1, "-m", "simulator", "example", "default").output.partition("[[cohorts]]")[0]
    each = {"capital": 50_000, "table": "de-unisex"}
    saver = {"premium": 2400, "retirement_age": 67}
    ages = [
        {
            "name": f"aged-{age}",
            "age": age,
            "members": 1700 if age < 70 else 1600,
            **each,
            **(saver if age < 67 else {}),
        }
        for age in range(30, 90)
    ]
    pool = scenario_file(settings, ages)
    plain = run(repeats, pool, "--no-ledger")
    yield Row("the mixed pool, `run --no-ledger`", plain, None, f"{member_years():,} member-years")
    yield Row("the mixed pool, `run`", run(1, pool), None, gas_per_row())
    yield Row("its audit", audit(1))


def check_out_release() -> None:
    """Puts the release beside the scratch files. Both trees are compiled, so that neither pays for that in a timing."""
    THEN.mkdir()
    archive = subprocess.run(["git", "-C", NOW, "archive", RELEASE], check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", THEN], input=archive, check=True)
    timed(1, "-m", "compileall", "-q", *(tree / package for tree in (THEN, NOW) for package in ("simulator", "ledger")))


def main() -> None:
    """Print the table for the groups that the command line names."""
    groups = {group.__name__: group for group in (small, fund, members, paths, cohorts, mixed, monthly_ledger)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(groups)}")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    if unknown := set(args.groups) - set(groups):
        parser.error(f"there is no group {unknown.pop()}")
    print("| work | seconds | MB | release 1.0.0, seconds | remark |\n|---|--:|--:|--:|---|")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        check_out_release()
        for name in args.groups or list(groups)[:-1]:
            for work, cost, then, remark in groups[name](args.repeats):
                before = "" if then is None else f"{then:.2f}"
                print(f"| {work} | {cost.seconds:.2f} | {cost.megabytes:,.0f} | {before} | {remark} |", flush=True)


if __name__ == "__main__":
    main()
