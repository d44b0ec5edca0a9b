"""Times the product beside commit 513ce29, each as a whole process, and prints the manual's table.

    python benchmarks/compare.py [--short] [--repeats N] [GROUP ...]

Run it in a clone, on an idle Linux machine. Each ratio is one of processor time, workers included.
The whole of it takes more than an hour, most of that for the release's monthly fund.
"""

import argparse
import csv
import json
import math
import os
import shutil
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from measuring import HEADER, NOW, THEN, Cost, Row, in_both, median, prepare, python, tontine, verdict

HERE = Path(__file__).resolve().parent
POOL = HERE / "pool.toml"
YEARLY_FUND = HERE / "fund-plain.toml"
MONTHLY_FUND = HERE / "fund.toml"
MILLION = 1_000_000
MILLION_MEMBERS = ("--set", f"cohorts.members={MILLION}")
WHOLE_YEARS = 40


class Plan(NamedTuple):
    """How much is measured. The years are those of the monthly fund, and no other work is ever cut short."""

    repeats: int = 1
    ledger_years: int = WHOLE_YEARS
    study_years: int = WHOLE_YEARS
    large_study_years: int = WHOLE_YEARS


SHORT = Plan(ledger_years=2, study_years=10, large_study_years=5)


def horizon(years: int) -> str:
    """Return the label of a row that covers so many years of the monthly fund."""
    return f"all {years} years" if years == WHOLE_YEARS else f"SHORTENED to {years} of {WHOLE_YEARS} years"


def folder(name: str, tree: Path = NOW) -> Path:
    """Return the folder for one tree's results."""
    return Path(f"{name}-{'now' if tree == NOW else 'then'}")


def simulate(command: str, scenario: object, *options: object, tree: Path = NOW) -> Cost:
    """Measure a run, a study or a comparison, into the folder of the command's name."""
    return tontine(command, scenario, "--out", folder(command, tree), "--overwrite", *options, tree=tree)


def simulate_in_both(plan: Plan, command: str, scenario: object, *options: object) -> tuple[Cost, Cost]:
    """Return today's cost of a run, a study or a comparison, and the release's."""
    return in_both(lambda tree: simulate(command, scenario, *options, tree=tree), plan.repeats)


def audit(tree: Path, *options: object) -> Cost:
    """Measure the audit of this tree's last run."""
    return tontine("audit", folder("run", tree), *options, tree=tree)


def rows_of(table: Path) -> list[dict[str, str]]:
    """Return the rows of a table of results."""
    with table.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def member_years() -> int:
    """Return the years that all members of the last run lived in the pool."""
    return sum(int(row["alive"]) for row in rows_of(folder("run") / "pool.csv"))


def gas_per_row() -> str:
    """Describe the last run's gas for a row of cohorts.csv."""
    years = json.loads((folder("run") / "run.json").read_text("utf-8"))["ledger"]["years"]
    rows = len(rows_of(folder("run") / "cohorts.csv"))
    return f"{rows:,} rows at {sum(year['gas'] for year in years) / rows:,.0f} gas"


def scenario_file(text: str, cohorts: list[dict[str, object]]) -> Path:
    """Write a scenario of this text and these cohorts, and return its file."""
    for cohort in cohorts:
        text += "\n[[cohorts]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in cohort.items())
    path = Path("scenario.toml")
    path.write_text(text, "utf-8")
    return path


def run_and_audit(plan: Plan, work: str, target: float, scenario: object, *options: object) -> Iterator[Row]:
    """Measure a run and its audit, in this tree and in the release."""
    run_now, run_then = simulate_in_both(plan, "run", scenario, *options)
    yield Row(f"{work}, `run`", run_now, run_then, remark=gas_per_row())
    audit_now, audit_then = in_both(audit, plan.repeats)
    yield Row("its audit", audit_now, audit_then)
    yield Row("both together", run_now.followed_by(audit_now), run_then.followed_by(audit_then), target)


def default(plan: Plan) -> Iterator[Row]:
    """Measure the start-up and the default scenario."""
    yield Row("`tontine --help`", *in_both(lambda tree: tontine("--help", tree=tree), 3))
    yield from run_and_audit(plan, "the default scenario", 1.7, "default")


def fund(plan: Plan) -> Iterator[Row]:
    """Measure the monthly fund on the built-in chain."""
    work = f"the monthly fund, {horizon(plan.ledger_years)}"
    yield from run_and_audit(plan, work, 4, MONTHLY_FUND, "--set", f"years={plan.ledger_years}")


def settle(_: Plan) -> Iterator[Row]:
    """Measure the first three settlements of the monthly fund as an operated pool."""
    months = {tree: iter(("2027-01", "2027-02", "2027-03")) for tree in (THEN, NOW)}

    def start(tree: Path) -> Cost:
        shutil.rmtree(folder("pool", tree), ignore_errors=True)
        return tontine("operate", "start", MONTHLY_FUND, "--out", folder("pool", tree), tree=tree)

    def next_month(tree: Path) -> Cost:
        return tontine("operate", "settle", folder("pool", tree), next(months[tree]), "--return", "0.002", tree=tree)

    yield Row("the monthly fund, `operate start`", *in_both(start))
    yield Row("a month's `operate settle`", *in_both(next_month, 3), target=2.5, remark="the median of three months")


def error_of_comparison(tree: Path) -> float:
    """Return the standard error of the whole pool's certainty equivalent, under the fund's own rule."""
    rows = rows_of(folder("compare", tree) / "comparison.csv")
    (whole_pool,) = (row for row in rows if row["design"] == "super-collective" and not row["cohort"])
    return float(whole_pool["certainty_equivalent_error"])


def comparison(_: Plan) -> Iterator[Row]:
    """Measure a comparison with more and more paths, until its error is as small as the release's with 10,000."""
    then = simulate("compare", YEARLY_FUND, "--paths", 10_000, tree=THEN)
    wanted = error_of_comparison(THEN)
    paths = 500
    while True:
        now = simulate("compare", YEARLY_FUND, "--paths", paths)
        error = error_of_comparison(NOW)
        if error <= wanted:
            break
        paths = 100 * math.ceil(paths * (error / wanted) ** 2 / 100)
    remark = f"{paths:,} paths give an error of {error:.3g}, and the release's 10,000 give {wanted:.3g}"
    yield Row("the yearly fund, `compare` to the same error", now, then, target=5, remark=remark)


def paths(plan: Plan) -> Iterator[Row]:
    """Measure studies of the monthly fund and of equal members."""
    count = 1000
    now, then = simulate_in_both(plan, "study", MONTHLY_FUND, "--paths", count, "--set", f"years={plan.study_years}")
    work = f"the monthly fund, {horizon(plan.study_years)}, `study` of {count:,} paths"
    yield Row(work, now, then, target=1.5, remark=f"{now.processor / count * 1000:.1f} ms a path")
    equal = simulate_in_both(plan, "study", POOL, "--paths", MILLION)
    yield Row("equal members, `study` of 1,000,000 paths", *equal, target=1.25)


def tenfold_fund() -> Path:
    """Write the monthly fund with each member ten times, in about 2,500 cohorts, and return its scenario."""
    with (HERE / "fund.csv").open(encoding="utf-8-sig") as file:
        heading, *members = csv.reader(file, delimiter=";")
    with Path("fund.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=";")
        writer.writerow(heading)
        for copy in range(10):
            for place, (name, *terms, spouse_share) in enumerate(members):
                # Each other share for the spouse makes a cohort of its own.
                lowered_by = 15 if copy == 9 and place < 1450 else 5 * (copy % 3)
                own_share = int(spouse_share) - lowered_by if spouse_share else ""
                writer.writerow([f"{copy}-{name}", *terms, own_share])
    return Path(shutil.copy(MONTHLY_FUND, "tenfold.toml"))


def large_study(plan: Plan) -> Iterator[Row]:
    """Measure what an account and path costs in the monthly fund, and in one of ten times its size.

    The imports and the reading of the members are left out, as they would flatter the larger fund.
    """
    count = 500
    microseconds = []
    for members, scenario in ((3000, MONTHLY_FUND), (30_000, tenfold_fund())):
        loading = python(HERE / "count_accounts.py", scenario)
        cohorts, accounts = map(int, loading.output.split())
        options = ("--paths", count, "--set", f"years={plan.large_study_years}", "--workers", 1)
        cost = simulate("study", scenario, *options)
        microseconds.append((cost.processor - loading.processor) / accounts / count * 1e6)
        remark = f"{accounts:,} accounts, {microseconds[-1]:.1f} µs for each account and path after loading"
        if scenario != MONTHLY_FUND:
            growth = microseconds[-1] / microseconds[0]
            remark += f", or {growth:.2f} times as much (at most 1.3, {verdict(growth <= 1.3)})"
            remark += f"; under 4 GB, {verdict(cost.megabytes < 4000)}"
        work = f"{members:,} members in {cohorts:,} cohorts, {horizon(plan.large_study_years)}"
        yield Row(f"{work}, `study` of {count} paths by one worker", cost, remark=remark)


def members(plan: Plan) -> Iterator[Row]:
    """Measure a run of a million members, which is meant to be no slower than the release's."""
    plain = simulate_in_both(plan, "run", POOL, *MILLION_MEMBERS, "--no-ledger")
    yield Row("1,000,000 members, `run --no-ledger`", *plain, target=1, remark=f"{member_years():,} member-years")
    recorded = simulate_in_both(plan, "run", POOL, *MILLION_MEMBERS)
    yield Row("1,000,000 members, `run`", *recorded, target=1, remark=gas_per_row())


def baselines(_: Plan) -> Iterator[Row]:
    """Measure the plain scripts that a run and a study are held against."""
    simpy = python(HERE / "run_baseline.py", MILLION // 10)
    rate = f"{int(simpy.output) / simpy.processor:,.0f} member-years a second"
    yield Row("baseline: a SimPy process a member, 100,000 members", simpy, remark=rate)
    yield Row("baseline: a numpy script, 1,000,000 paths", python(HERE / "study_baseline.py", MILLION))


def chains(plan: Plan) -> Iterator[Row]:
    """Measure the yearly fund on each private chain, and the monthly fund with none."""
    for evm in ("fast", "stock", "anvil"):
        yield Row(f"the yearly fund, `run --evm {evm}`", simulate("run", YEARLY_FUND, "--evm", evm))
        yield Row("its audit", audit(NOW, "--evm", evm))
    plain = simulate("run", MONTHLY_FUND, "--no-ledger", "--set", f"years={plan.ledger_years}")
    yield Row(f"the monthly fund, {horizon(plan.ledger_years)}, `run --no-ledger`", plain)


def studies(plan: Plan) -> Iterator[Row]:
    """Measure further studies."""
    for work, scenario, count in (
        ("the yearly fund", YEARLY_FUND, 10_000),
        ("the default scenario", "default", 10_000),
        ("equal members", POOL, 10 * MILLION),
    ):
        study = partial(simulate, "study", scenario, "--paths", count)
        yield Row(f"{work}, `study` of {count:,} paths", median([study() for _ in range(plan.repeats)]))


def large_runs(_: Plan) -> Iterator[Row]:
    """Measure the audit of a million members, a pool of very many cohorts, and the mixed pool."""
    simulate("run", POOL, *MILLION_MEMBERS)
    yield Row("1,000,000 members, `audit`", audit(NOW))
    each = {"members": 50, "capital": 100_000, "table": "de-unisex"}
    many = scenario_file("years = 3\n", [{"name": f"c{k}", "age": 65 + k % 30, **each} for k in range(2000)])
    yield Row("2,000 cohorts for 3 years, `run`", simulate("run", many), remark=gas_per_row())
    mixed = mixed_pool()
    plain = simulate("run", mixed, "--no-ledger")
    yield Row("the mixed pool, `run --no-ledger`", plain, remark=f"{member_years():,} member-years")
    yield Row("the mixed pool, `run`", simulate("run", mixed), remark=gas_per_row())
    yield Row("its audit", audit(NOW))


def mixed_pool() -> Path:
    """Write the default scenario's market, health and dynamics, for savers and pensioners aged 30 to 89."""
    settings = tontine("example", "default").output.partition("[[cohorts]]")[0]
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
    return scenario_file(settings, ages)


WITH_TARGETS = (default, settle, comparison, paths, large_study, members, fund)
FURTHER = (baselines, chains, studies, large_runs)


def main() -> None:
    """Print the table for the groups that the command line names."""
    groups = {group.__name__: group for group in (*WITH_TARGETS, *FURTHER)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(groups)}")
    parser.add_argument(
        "--short",
        action="store_true",
        help="take only the first years of the monthly fund and, if no group is named, only the groups with targets",
    )
    parser.add_argument("--repeats", type=int, default=1, help="take the median of so many runs, audits and studies")
    args = parser.parse_args()
    if unknown := set(args.groups) - set(groups):
        parser.error(f"there is no group {unknown.pop()}")
    plan = (SHORT if args.short else Plan())._replace(repeats=args.repeats)
    unless_named = WITH_TARGETS if args.short else groups.values()
    if args.short:
        print("The short form. In a row marked SHORTENED, starting the command weighs more than in the whole work.\n")
    print(HEADER, flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        prepare()
        for group in [groups[name] for name in args.groups] or unless_named:
            for row in group(plan):
                print(row, flush=True)


if __name__ == "__main__":
    main()
