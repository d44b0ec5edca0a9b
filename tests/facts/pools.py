"""A small quarterly pool without returns, and what each of its members holds after each opening."""

from typing import NamedTuple

from simulator import load_scenario
from simulator.drivers.engine import news_of, open_on
from simulator.events import new_world
from simulator.settlement import Pool, terms_of

MONEY = 10**6
MEMBERS = """member,age,capital,table,premium,retirement_age
p,65,10000,t,0,65
q,65,30000,t,0,65
r,65,20000,t,0,65
s,60,1000,t,400,66
u,60,3000,t,400,66
"""
COUPLES = """member,age,capital,table,premium,retirement_age,spouse_age,spouse_share,spouse_table
p,65,10000,t,0,65,62,0.6,t
q,65,30000,t,0,65,62,0.6,t
r,65,20000,t,0,65,62,0.6,t
s,60,1000,t,400,66,,,
u,60,3000,t,400,66,,,
"""
MONEY_BACK = MEMBERS.replace("\n", ",money-back\n").replace("age,money-back", "age,death_benefit")
HEADER = "date,member,event,amount,share,to"


def keys(folder, *rows, members=MEMBERS, amendments=None, header=HEADER, pool=None, **others):
    """Return the scenario whose history has these rows."""
    files = {"members": members, "history": "\n".join([header, *rows]) + "\n", "amendments": amendments}
    paths = {key: folder / f"{key}.csv" for key, text in files.items() if text}
    for key, path in paths.items():
        path.write_text(files[key], encoding="utf-8")
    return {
        "start_year": 2025,
        "years": 1,
        "tables": {"t": {"q": [0.1] * 19 + [1.0], "first_age": 55}},
        "market": {"returns": [0.0] * others.get("years", 1)},
        "pool": {
            "periods_per_year": 4,
            "interest": 0.02,
            **{key: str(path) for key, path in paths.items()},
            **(pool or {}),
        },
        **others,
    }


class Opened(NamedTuple):
    """Each member's capital before pensions and their pension, by name, and the period's settlement."""

    capital: dict
    pension: dict
    settlement: object

    def booked(self, kind):
        """Return the amounts of one kind of entry."""
        of_kind = [bookings for bookings in self.settlement.bookings if bookings.kind == kind]
        return [amount / MONEY for bookings in of_kind for amount in bookings.amounts]


def periods(scenario_keys):
    """Run the pool in memory, and return an `Opened` for each period."""
    scenario = load_scenario(scenario_keys)
    pool = Pool(scenario, terms_of(scenario))
    results = []
    for events in new_world(scenario, ()).run():
        opened = open_on(pool, events)
        opening = opened.state.opening
        pensions = pool.pensions(opened)
        names = scenario.members.names.take(pensions.members)
        rows = pool.holdings.rows_in(opened.accounts, pensions.members)
        capital = [
            opening.capital[row] * units / max(opening.units[row], 1) / MONEY
            for row, units in zip(rows, pensions.units, strict=True)
        ]
        results.append(
            Opened(
                capital=dict(zip(names, capital, strict=True)),
                pension=dict(zip(names, pensions.amounts / MONEY, strict=True)),
                settlement=pool.settle(opened, news_of(events)),
            )
        )
    return results
