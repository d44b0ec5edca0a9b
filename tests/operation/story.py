"""Three years of a small pool, to be operated period by period or replayed as one run."""

import csv
from decimal import Decimal

from ledger.model.periods import Period
from simulator import OperatedPool, run

HEADER = "member,age,sex,capital,premium,retirement_age,death_benefit,spouse_age,spouse_sex,spouse_share,entry_year"
MEMBERS = """\
anna,70,f,200000,,,,,,,
berta,70,f,150000.55,,,,,,,
clara,70,f,91000,,,,,,,
dora,70,f,50000,,,,,,,
emil,82,m,90000,,,0.3,,,,
fritz,82,m,70000,,,0.3,,,,
gustav,75,m,180000,,,,72,f,0.6,
hans,75,m,120000,,,,72,f,0.6,
ida,58,f,80000,3600,67,,,,,
jana,58,f,30000,2400,67,,,,,
=karl,58,f,10000,1200,67,,,,,
lena,72,f,65000,,,,,,,2029
"""
"""Lena is listed from the start, and waits for her year."""
ENTRANTS = {2029: "mia,72,f,45000,,,,,,,2029\n"}
"""By the year at whose first opening they come."""
EVENTS = """\
berta,health,2027-02-10
dora,health,2027-03-01
emil,death,2027-05-20
gustav,death,2027-08-02
dora,death,2027-09-09
jana,decline,2027-11-15
berta,deletion,2028-01-20
=karl,surrender,2028-04-30
hans,spouse_death,2028-07-07
ida,retirement,2028-09-15
gustav,spouse_death,2029-03-03
"""
"""Dora's record expires in 2029, long after her death."""
YEARLY_RETURNS = (0.05, -0.08, 0.031)


def lines(path, header, rows):
    path.write_text(f"{header}\n{rows}", "utf-8")
    return path


def keys(folder, per_year, members=MEMBERS, **more):
    return {
        "start_year": 2027,
        "years": 3,
        "pool": {"interest": 0.02, "periods_per_year": per_year, "members": lines(folder / "m.csv", HEADER, members)},
        "market": {"returns": YEARLY_RETURNS},
        "costs": {"assets": 0.004, "surrender": 0.02, "contributions": 0.01},
        "health": {"onset": 0.02, "excess": 2.0, "delete_after": 2},
        "dynamics": {"rate": 0.05, "accept": [0.9, 0.5]},
        **more,
    }


def as_one_run(folder, per_year, entrants=ENTRANTS, **options):
    """A decision's row belongs to the year whose premium it sets."""
    given = keys(folder, per_year, MEMBERS + "".join(entrants.values()))
    rows = "".join(f"{row},{int(row[-10:-6]) + ('decline' in row)}\n" for row in EVENTS.splitlines())
    given["pool"]["history"] = lines(folder / "history.csv", "member,event,date,year", rows)
    return run(given, folder / "run", ledger=False, **options)


def periods(per_year):
    return [Period(2027, 1, per_year).after(number) for number in range(3 * per_year)]


def inputs(folder, period, entrants=ENTRANTS, more_events=""):
    """The arguments of a period's settlement."""
    months = [f"{period.year}-{m:02d}" for m in range(1, 13) if (m - 1) * period.per_year // 12 + 1 == period.number]
    rows = "".join(f"{row}\n" for row in EVENTS.splitlines() if row[-10:-3] in months) + more_events
    new = entrants.get(period.year + 1) if period.ends_year else None
    return {
        "period": str(period),
        "returns": (1 + YEARLY_RETURNS[period.year - 2027]) ** (1 / period.per_year) - 1,
        "events": lines(folder / "events.csv", "member,event,date", rows) if rows else None,
        "members": lines(folder / "new.csv", HEADER, new) if new else None,
    }


def started(folder, per_year=4, **more):
    pool = OperatedPool.start(keys(folder, per_year, **more), folder / "pool")
    (folder / "m.csv").unlink()
    return pool


def settle(pool, returns=0, events=None, members=None, **options):
    """Settle the open period, with files of these lines."""
    for name, text in (("events", events), ("members", members)):
        if text:
            options[name] = pool.folder.parent / f"{name}.csv"
            options[name].write_text(text + "\n", "utf-8")
    return pool.settle(pool.status().period[0], returns, **options)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()}


def due(pool, period=None, column="amount"):
    return {(row.member, row.kind): getattr(row, column) for row in pool.payments(period).itertuples()}


def pool_rows(pool):
    with (pool.folder / "pool.csv").open() as file:
        return [{key: Decimal(cell) for key, cell in row.items() if cell} for row in csv.DictReader(file)]
