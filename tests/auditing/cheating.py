"""Small pools with files of their own, and an operator who cheats before the head is published."""

from contextlib import contextmanager
from dataclasses import replace

import pytest

from simulator import load_scenario, run
from simulator.drivers import engine
from simulator.drivers.runs import writing
from simulator.mortality.derived import Scaled
from tests.pools import SHORT, cohort, scenario

MEMBERS = """member,age,table,capital,premium,retirement_age,entry_year
Ada,65,own,1000,,,
Ben,65,own,2000,,,
Cem,65,own,3000,,,
Dora,66,short,1500,,,
Emil,66,short,2500,,,
Finn,63,short,100,120,66,
Gita,63,short,200,240,66,
Hugo,66,own,700,,,2026
"""
PLAIN = scenario(
    cohort("old", members=12),
    cohort("savers", age=63, members=6, premium=120, retirement_age=66),
    years=2,
    market={"returns": [0.03, 0.03]},
)


def own_table(folder, factor=1):
    rows = (f"{age},{q * factor if q < 1 else 1}" for age, q in enumerate(SHORT["q"], 63))
    (folder / "own.csv").write_text("\n".join(["age,q", *rows]) + "\n")
    return {"file": str(folder / "own.csv")}


def with_files(folder, members=MEMBERS, factor=1, history=None, **keys):
    """A scenario with a members file and a table's file, which are written to this folder."""
    folder.mkdir(exist_ok=True)
    (folder / "members.csv").write_text(members)
    pool = {**keys.pop("pool", {}), "members": str(folder / "members.csv")}
    if history is not None:
        (folder / "history.csv").write_text("\n".join(["year,member,event", *history]) + "\n")
        pool["history"] = str(folder / "history.csv")
    return {"tables": {"short": SHORT, "own": own_table(folder, factor)}, "years": 2, "pool": pool, **keys}


def fired(result):
    """The checks that failed."""
    return result.checks.query("result == 'failed'").name.tolist()


def verdict(result, name):
    return result.checks.set_index("name").loc[name]


@contextmanager
def patched(*patches):
    """Only the operator's program is changed, and not the auditor's."""
    with pytest.MonkeyPatch.context() as patch:
        for each in patches:
            patch.setattr(*each)
        yield


def settling(change):
    """An operator who keeps and states the true scenario, and settles another."""
    return writing, "simulate", lambda true, *others: engine.simulate(change(true), *others)


def settled_on(**terms):
    """An operator who puts other terms on the chain than the scenario's."""
    honest = writing.terms_of
    return writing, "terms_of", lambda *arguments: honest(*arguments)._replace(**terms)


def told(change):
    """An operator who tells the pool other news than the world's."""
    honest = engine.news_of
    return engine, "news_of", lambda events: change(honest(events))


def premium_left_out(member):
    """An operator who books no premium for the member of this number after the first year."""
    honest = engine.open_on

    def dishonest(pool, events):
        if pool.state.period.year > pool.terms.start_year:
            pool.holdings.premium[member] = 0
            pool.holdings.has_premium[member] = False
        return honest(pool, events)

    return engine, "open_on", dishonest


def cheating_run(keys, out, *patches):
    with patched(*patches):
        return run(keys, out)


def run_changed(keys, out, change):
    """An operator who states the true keys, and keeps and settles another scenario."""
    return run(change(load_scenario(keys)), out)


def with_cohort(place, **fields):
    def change(true):
        cohorts = list(true.cohorts)
        cohorts[place] = replace(
            cohorts[place], **{k: v(cohorts[place]) if callable(v) else v for k, v in fields.items()}
        )
        return replace(true, cohorts=tuple(cohorts))

    return change


def with_members(column, change):
    return lambda true: replace(true, members=replace(true.members, **{column: change(true.members)}))


def scaled(table, factor):
    return Scaled(source=table.source, first_age=table.first_age, last_age=table.last_age, base=table, factor=factor)


def lower_returns(true):
    return replace(true, market=replace(true.market, funds=(replace(true.market.funds[0], returns=(0.02, 0.02)),)))


AS_SAVERS = with_cohort(0, retirement_age=68)
