"""Each check of the inputs fires alone: for some cheat, it is the only one of the whole audit that objects."""

from dataclasses import replace

import numpy as np
import pytest

from ledger.model.records import ONE
from simulator import run
from simulator.auditing import audit
from simulator.auditing.checks import input_checks
from simulator.drivers.runs import writing
from simulator.scenario.destinations import Roster
from simulator.scenario.stored import stored_run
from tests.auditing import operators
from tests.auditing.cheating import (
    AS_SAVERS,
    PLAIN,
    cheating_run,
    lower_returns,
    premium_left_out,
    scaled,
    settled_on,
    settling,
    told,
    with_cohort,
    with_members,
)
from tests.ledger.forgery import lines, objections, sign_manifest
from tests.pools import cohort, scenario, with_history

ONE_YEAR = {**PLAIN, "years": 1}
COUPLES = scenario(
    cohort("couples", age=68, spouse={"age": 64, "table": "short", "share": 0.6}),
    cohort("others", age=64, table="sult", members=2),
    years=2,
)
LOWER_Q = with_cohort(0, best_estimate=lambda cohort: scaled(cohort.best_estimate, 0.9))
DOUBLE_CAPITAL = with_members("capital", lambda members: members.capital * np.where(members.cohort == 0, 2, 1))
HALF_PREMIUM = with_members("premium", lambda members: members.premium // np.where(np.arange(len(members)) % 2, 1, 2))

TREND = {**PLAIN, "longevity": {"shocks": [0.1, 0.1]}}
INFLATION = {**PLAIN, "market": {**PLAIN["market"], "inflation": 0.02}}


def settled_otherwise(keys, patch):
    """A cheat in which the folder keeps the true scenario, and the operator's program has this patch."""

    def keep_the_truth(true, cohorts):
        return stored_run(true, [*true.cohorts, *cohorts[2:]])

    def cheat(folder):
        made = cheating_run(keys, folder, patch, (writing, "stored_run", keep_the_truth))
        return audit(made, head=made.head)

    return cheat


def inputs_withheld(folder):
    made = run(ONE_YEAR, folder)
    (folder / "basis.json").unlink()
    return audit(made, head=made.head)


def another_scenario_than_agreed(folder):
    return audit(run({**ONE_YEAR, "costs": {"assets": 0.01}}, folder), scenario=ONE_YEAR)


def report_rewritten(folder):
    made = run(ONE_YEAR, folder)
    lines("report.html", lambda content: [*content, b"All is well."])(folder)
    sign_manifest(folder)
    return audit(made, head=made.head, scenario=ONE_YEAR)


def another_transfer(folder):
    header = "year,member,event,amount"
    folder.mkdir()
    made = run(with_history(folder, ONE_YEAR, "2025,old-1,transfer_in,500", header=header), folder / "run")
    return audit(made, scenario=with_history(folder, ONE_YEAR, "2025,old-1,transfer_in,50", header=header))


def lump_sum_of_a_pensioner(folder):
    folder.mkdir()
    rows = ["2026,old-1,withdrawal,5", "2026,savers-1,withdrawal,5"]
    return audit(run(with_history(folder, PLAIN, *rows, header="year,member,event,amount"), folder / "run"))


def other_members_die(news):
    return news._replace(died=11 - news.died[news.died < 12])


CHEATS = {
    "inputs": {"file": inputs_withheld},
    "scenario": {"escalation in the terms": settled_otherwise(PLAIN, settled_on(escalation=ONE + ONE // 50))},
    "own-scenario": {"scenario.costs.assets": another_scenario_than_agreed},
    "basis": {
        "q": settled_otherwise(PLAIN, settling(LOWER_Q)),
        "payout": settled_otherwise(PLAIN, settling(AS_SAVERS)),
    },
    "returns": {
        "1 + return of market": settled_otherwise(PLAIN, settling(lower_returns)),
        "level of mortality": settled_otherwise(TREND, told(lambda news: news._replace(level=1.5))),
        "price level": settled_otherwise(INFLATION, told(lambda news: news._replace(prices=1.0))),
    },
    "periods": {"number of periods": settled_otherwise(PLAIN, settling(lambda true: replace(true, years=1)))},
    "pages": {"report.html is not what this version makes": report_rewritten},
    "rates": {"From 2027-02 on, the operator set tables.de-female": operators.table_set},
    "letters": {"figure in the letter to anna": operators.altered_letter},
    "bank-file": {"paid for anna": operators.transfer_to_another_account},
    "opening": {"sum of the pensions": operators.stranger_on_the_open_list_of_format_2},
    "told": {"entry of friend": operators.entrant_of_no_file},
    "entries": {"entry of old-": settled_otherwise(PLAIN, settling(DOUBLE_CAPITAL))},
    "premiums": {
        "premium of savers-3": settled_otherwise(PLAIN, settling(HALF_PREMIUM)),
        "premium of savers-1": settled_otherwise(PLAIN, premium_left_out(12)),
    },
    "destinations": {"new account of couples-": settled_otherwise(COUPLES, (Roster, "spouse_alone", lambda *_: 1))},
    "facts": {"transfer_in of old-1": another_transfer},
    "selection": {"In 2026, old-1 takes a lump sum": lump_sum_of_a_pensioner},
    "events": {"death of": settled_otherwise(PLAIN, told(other_members_die))},
}
"""By check, and then by what the audit must name. A cheat makes a run in the folder it is given, and audits it."""


@pytest.mark.parametrize("name", [check.name for check in input_checks()])
def test_each_check_fires_alone(name, tmp_path):
    assert CHEATS.get(name), "a new check needs a cheat that only it catches"
    for number, (subject, cheat) in enumerate(CHEATS[name].items()):
        result = cheat(tmp_path / str(number))
        assert objections(result) == [name], subject
        assert any(text.startswith(subject) for text in [*result.findings.check, *result.warnings]), subject
