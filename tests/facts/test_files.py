"""Reading and validating files of facts, and a run's events.csv as a history."""

import io

import pytest

from simulator import InputError, OperatedPool, load_scenario
from simulator.drivers.engine import simulate
from simulator.drivers.runs.event_log import EventLog
from simulator.scenario.facts import KINDS, Event
from tests.facts.pools import COUPLES, MONEY, keys

EVERY_FACT = [
    "2024-12-20,s,contribution,250,,",
    "2025-01-20,s,contribution,-80.5,,",
    "2025-01-20,u,contribution,0,,",
    "2025-02-01,r,death,,,",
    "2025-02-10,p,hold,,,",
    "2025-02-20,q,split,,0.25,s",
    "2025-03-20,q,withdrawal,1500,,",
    "2025-10-01,u,retirement,,,",
    "2025-04-20,u,amendment,,,",
    "2025-05-02,r,returned,12.5,,",
    "2025-08-01,r,reinstatement,,,",
    "2025-08-02,r,release,,,",
    "2025-08-03,p,transfer_in,7000,,",
    "2025-11-01,r,death,,,",
]
OLDER = "member,age\nu,62\n"


def test_every_kind_is_described():
    assert list(KINDS) == list(Event)


def test_a_german_payroll_file_is_read_with_its_signs_and_without_its_total(tmp_path):
    rows = [
        "s;28.01.2025;1.250,00 €",
        "u;28.01.2025;80,- €",
        "s;28.02.2025;-50,25 €",
        "u;28.02.2025;7,50-",
        "Summe;;1.272,25 €",
    ]
    scenario = keys(tmp_path, *rows, header="Personalnummer;Zahldatum;Beitrag")
    scenario["pool"]["history"] = {"file": scenario["pool"]["history"], "defaults": {"event": "contribution"}}
    history = load_scenario(scenario).history
    assert (history.amount / MONEY).tolist() == [1250, -50.25, 80, -7.5]
    assert history.date.tolist() == [20250128, 20250228] * 2
    assert history.time.tolist() == [2025.25] * 4


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["2025-02-01,p,death,5,,"], "death does not use the column 'amount'"),
        (["2025-02-01,p,transfer_in,5,0.5,"], "does not use the column 'share'"),
        (["2025-02-01,p,withdrawal,5,,s"], "does not use the column 'to'"),
        (["2025-02-01,p,withdrawal,5,0.5,"], "both an amount and a share"),
        (["2025-02-01,p,withdrawal,,,"], "needs an amount or a share"),
        (["2025-02-01,p,withdrawal,-5,,"], "needs an amount above 0"),
        (["2025-02-01,p,withdrawal,,30,"], "Write 0.3 or 30 %"),
        (["2025-02-01,p,contribution,,,"], "needs an amount"),
        (["2025-02-01,p,split,5,,"], "needs the member who gets the capital"),
        (["2025-02-01,p,split,5,,p"], "names the same member"),
        (["2025-02-01,p,split,5,,z"], "to 'z' is unknown"),
        (["2025-02-01,p,contribution,5,,", "2025-03-01,p,death,,,"], "line 2: 'p' has already died.*their heirs"),
        (["2025-02-01,p,transfer_in,5,,", "2025-03-01,p,surrender,,,"], "left by surrender.*scheme that sent it"),
        (["2025-02-01,p,reinstatement,,,"], "nothing to undo"),
        (
            ["2025-02-01,p,death,,,", "2025-03-01,p,reinstatement,,,", "2025-03-02,p,reinstatement,,,"],
            "reinstated twice",
        ),
        (["2025-02-01,p,death,,,", "2025-05-01,p,death,,,", "2025-08-01,p,reinstatement,,,"], "second death"),
        (["2025-02-01,p,release,,,", "2025-02-02,p,hold,,,"], "nothing to release"),
        (["2025-02-01,p,amendment,,,"], r"\[pool\] amendments"),
        (["2024-06-01,p,contribution,5,,"], "enters in 2025"),
    ],
)
def test_a_fault_is_refused_with_its_cause(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(keys(tmp_path, *rows))


def test_an_amended_row_needs_its_amendment(tmp_path):
    with pytest.raises(InputError, match="no amendment says from when"):
        load_scenario(keys(tmp_path, amendments=OLDER))


def test_a_contribution_for_a_dead_member_is_not_credited_to_the_widow(tmp_path):
    with pytest.raises(InputError, match="already died"):
        load_scenario(keys(tmp_path, "2025-02-01,p,death,,,", "2025-05-01,p,contribution,5,,", members=COUPLES))


def test_nothing_happens_before_a_start_in_mid_year(tmp_path):
    with pytest.raises(InputError, match="enters only in 2025-03"):
        load_scenario(keys(tmp_path, "2025-02-01,p,death,,,", start_period=3))


@pytest.mark.parametrize(("start_period", "rows"), [(1, EVERY_FACT), (3, EVERY_FACT[-2:])])
def test_the_log_of_a_run_replays_to_the_same_books(tmp_path, start_period, rows):
    def run(rows, **others):
        amendments = OLDER if start_period == 1 else None
        scenario = load_scenario(keys(tmp_path, *rows, amendments=amendments, start_period=start_period, **others))
        steps = list(simulate(scenario))
        log = io.BytesIO()
        EventLog(log, scenario).write([step.events for step in steps])
        return [step.settlement.books for step in steps], log.getvalue().decode().splitlines()

    books, log = run(rows)
    assert "2025.750000,2025,p,transfer_in,7000.000000,,,2025-08-03" in log
    assert run(log[1:], header=log[0]) == (books, log)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("member,event,date\ns,death,2025-01-10\ns,retirement,2025-02-10", "line 3: 's' has already died"),
        ("member,event,time\np,death,2027.5", "has an event in 2027-03"),
    ],
)
def test_an_operated_pool_holds_a_file_against_itself_and_the_calendar(tmp_path, text, cause):
    scenario = keys(tmp_path)
    del scenario["pool"]["history"]
    pool = OperatedPool.start(scenario, tmp_path / "pool")
    events = tmp_path / "events.csv"
    events.write_text(text)
    with pytest.raises(InputError, match=cause):
        pool.settle("2025-01", returns=0.0, events=events)


def test_an_operated_pool_refuses_a_decision_once_the_option_is_lost(tmp_path):
    scenario = keys(tmp_path, dynamics={"rate": 0.05, "accept": [0.5]}, pool={"periods_per_year": 1}, years=3)
    del scenario["pool"]["history"]
    pool = OperatedPool.start(scenario, tmp_path / "pool")
    events = tmp_path / "events.csv"
    events.write_text("member,event\ns,decline")
    pool.settle(2025, returns=0.0, events=events)
    events.write_text("member,event\ns,accept")
    with pytest.raises(InputError, match="lost the option"):
        pool.settle(2026, returns=0.0, events=events)
