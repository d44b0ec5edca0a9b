"""`tontine demo --web` as its pages use it: over HTTP, on loopback addresses."""

import itertools
import json
import math
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from pytest import approx

from ledger.chains.connection import connect
from simulator.cli import main
from simulator.demonstration import demo_web
from simulator.demonstration.classroom import fate, views
from simulator.demonstration.classroom.gate import Allowance
from simulator.demonstration.classroom.lesson import Lesson
from simulator.demonstration.stage import MARKET, demo_scenario
from simulator.errors import SurroundingsError
from tests.pool.classroom import Client


@contextmanager
def lesson_of(*names, age=95, **options):
    """The room, its lecturer, and students who have each paid in 9,000 tokens."""
    with demo_web(port=0, **options) as room:
        students = [Client(room.student_url) for _ in names]
        for student, name in zip(students, names, strict=True):
            student.do("join", name=name, age=age, tokens=9000)
        yield room, Client(room.lecturer_url), *students


@pytest.fixture(scope="module")
def opened():
    with lesson_of("Ann", "Bob") as (room, lecturer, ann, bob):
        lecturer.do("step")
        yield room, lecturer, ann, bob


@pytest.fixture
def destined(monkeypatch):
    """The n-th member dies in the middle of their n-th year, and the vault earns 10 % a year."""
    monkeypatch.setattr(fate, "time_of_death", lambda _, number, age, year: year + number + 0.5)
    monkeypatch.setattr(fate, "growth", lambda *_: 1.1)


def survival(age, years):
    """By the Gompertz law of pool.toml."""
    return math.exp(math.exp((age - 86) / 9.5) * (1 - math.exp(years / 9.5)))


def annuity(age):
    return sum(survival(age, k) / 1.03**k for k in range(101 - age))


def play_out(lecturer):
    while (state := lecturer.state())["phase"] != "ended":
        lecturer.do("step")
    return state


def test_the_figures_on_a_node_are_those_worked_out_by_hand(destined, fastest_chain):
    with lesson_of("Ann", "Bob", "Cat", rpc=fastest_chain, rule="super-collective") as (_, lecturer, ann, bob, cat):
        lecturer.do("step")
        pension = 9000 / annuity(95)
        estate = (9000 - pension) * 1.1
        bob.do("claim")
        ann.do("heir", heir=2)
        assert [bob.state()["me"][name] for name in ("drawn", "due", "capital")] == approx([pension, 0, 9000 - pension])
        lecturer.do("step")
        state = lecturer.state()
        flow, half = state["flow"], approx(estate / 2)
        assert (flow["dead"], sorted(flow["living"])) == ([["Ann", approx(estate)]], [["Bob", half], ["Cat", half]])
        assert flow["return"] == approx(0.1)
        assert state["members"][1]["pensions"] == [[2025, approx(pension)], [2026, approx(1.5 * estate / annuity(96))]]
        assert cat.state()["me"]["as_heir"] == approx(pension * 1.1)
        newest = state["transactions"][0]
        assert (newest["sender"], newest["call"], newest["events"]) == ("Cat", "Pool.claim(Ann, Cat)", ["Paid"])
        if fastest_chain:
            receipt = connect(fastest_chain).receipt(bytes.fromhex(newest["hash"][2:]))
            assert (receipt.gas, receipt.block) == (newest["gas"], newest["block"])

        ending = play_out(lecturer)["ending"]
        account = dict(ending["account"])
        assert [account[line] for line in ("Paid in", "Left in the pool", "Not accounted for")] == [27_000, 0, 0]
        assert ending["ranking"] == [2, 1, 0] and ending["why"][0].startswith("Cat got most")
        assert f"from 95 to 97 was {survival(95, 2):.1%}" in ending["why"][1]
        assert "not to each player" in ending["why"][2]
        assert lecturer.attempt("step")[0] == 400


def expected_gain_of_the_small_stake(monkeypatch, **options):
    """Over the four ways in which a year can end for two players of 95, with 1,000 and 100,000 tokens."""
    monkeypatch.setattr(fate, "growth", lambda *_: 1.0)
    gain = 0
    for survives in itertools.product([False, True], repeat=2):
        monkeypatch.setattr(fate, "time_of_death", lambda _, number, age, year, s=survives: year + 0.5 + s[number])
        with lesson_of(**options) as (room, lecturer):
            for name, tokens in {"Small": 1000, "Large": 100_000}.items():
                Client(room.student_url).do("join", name=name, age=95, tokens=tokens)
            lecturer.do("step")
            lecturer.do("step")
            flow = lecturer.state()["flow"]
        living, heirs, dead = (dict(flow[part]).get("Small", 0) for part in ("living", "heirs", "dead"))
        chance = math.prod(survival(95, 1) if lives else 1 - survival(95, 1) for lives in survives)
        gain += chance * (living + heirs - dead)
    return gain


def test_the_default_is_fair_to_a_small_stake_and_the_experiment_favours_it(monkeypatch):
    assert expected_gain_of_the_small_stake(monkeypatch) == approx(0, abs=0.01)
    assert expected_gain_of_the_small_stake(monkeypatch, rule="super-collective") > 1000


def test_the_ranking_is_by_token_and_the_last_survivors_pension_falls(monkeypatch):
    monkeypatch.setattr(fate, "time_of_death", lambda _, number, age, year: year + 2 * number + 0.5)
    monkeypatch.setattr(fate, "growth", lambda *_: 1.03)
    with lesson_of() as (room, lecturer):
        for name, tokens in {"Large": 100_000, "Small": 1000}.items():
            Client(room.student_url).do("join", name=name, age=95, tokens=tokens)
        state = play_out(lecturer)
    large, small = state["members"]
    assert large["to_heir"] > small["to_heir"] and state["ending"]["ranking"] == [1, 0]
    assert small["per_token"] == approx(small["to_heir"] / 1000)
    pensions = dict(small["pensions"])
    assert pensions[2027] / pensions[2026] == approx(survival(96, 1))  # she has nobody to inherit from


def test_the_lecturer_overtakes_students_but_not_a_refutation(destined, monkeypatch):
    with lesson_of("Ann", "Bob") as (_, lecturer, ann, bob), ThreadPoolExecutor(4) as crowd:
        lecturer.do("step")
        lecturer.do("cheat", kind="dead", member=1)
        done, go_on = [], threading.Event()
        for name in ("claim", "refute", "step", "add_computer_players"):
            monkeypatch.setattr(Lesson, name, lambda *_, name=name: done.append(name) or go_on.wait(60))
        for waiting, (client, action) in enumerate(
            [(lecturer, "computer"), (ann, "claim"), (bob, "refute"), (lecturer, "step")]
        ):
            crowd.submit(client.do, action)
            assert any(time.sleep(0.01) or (done and ann.state()["waiting"] == waiting) for _ in range(500))
        go_on.set()
    assert done[1:] == ["refute", "step", "claim"]


def test_the_pages_are_told_how_far_a_year_is(destined, monkeypatch):
    with lesson_of("Ann", "Bob") as (_, lecturer, *_):
        lecturer.do("step")
        send, seen = Lesson.send, []
        monkeypatch.setattr(Lesson, "send", lambda *call: seen.append(lecturer.state()["progress"]) or send(*call))
        lecturer.do("step")
        assert list(dict.fromkeys(seen)) == ["Reporting death 1 of 1", "Settling 2025", "Paying what is due"]
        assert lecturer.state()["progress"] is None


def test_a_token_that_the_logs_do_not_explain_shows_in_the_account(destined):
    lesson = Lesson(demo_scenario("overlay", 1), None)
    lesson.join("secret", "Ann", 95, 9000)
    lesson.chronicle.catch_up()
    lesson.step()
    lesson.chronicle.catch_up()
    lesson.send(MARKET, lesson.token, "transfer", lesson.vault.address, 5)
    lesson.chronicle.block += 1  # past that transfer
    lesson.step()
    lesson.chronicle.catch_up()
    assert views.whole_view(lesson)["ending"]["account"][-1] == ["Not accounted for", -5e-6]


def test_forty_students_who_act_at_once_lose_no_action():
    with lesson_of() as (room, lecturer), ThreadPoolExecutor(40) as crowd:
        students = [Client(room.student_url) for _ in range(40)]
        list(crowd.map(lambda n: students[n].do("join", name=f"S{n}", age=80, tokens=1000 + n), range(40)))
        lecturer.do("step")
        list(crowd.map(lambda student: student.do("claim"), students))
        own = [student.state()["me"] for student in students]
        assert [(me["name"], me["drawn"]) for me in own] == [
            (f"S{n}", approx((1000 + n) / annuity(80))) for n in range(40)
        ]
        assert lecturer.state()["places"] + 40 >= 60


def test_each_cheat_is_a_mined_transaction_that_moves_no_money(opened):
    _, lecturer, ann, _ = opened
    before = lecturer.state()["members"]
    reasons = {"take": "not your account", "twice": "too early to settle", "rewrite": "not the next year"}
    for kind, reason in (reasons | {"dead": "not an attestor"}).items():
        attempt = lecturer.do("cheat", kind=kind, member=0)[0]
        mined = {sent["hash"]: sent["succeeded"] for sent in lecturer.state()["transactions"]}
        assert (attempt["refusal"], mined[attempt["transaction"]]) == (f"pool: {reason}", False)
    assert ann.state()["me"]["status"] == "reported"
    lecturer.do("retract")
    assert lecturer.state()["members"] == before


def test_a_report_that_is_not_refuted_costs_the_capital_and_is_called_unfair(destined):
    with lesson_of("Ann", "Bob") as (_, lecturer, *_):
        lecturer.do("step")
        lecturer.do("cheat", kind="dead", member=1)
        assert "not fair to Bob:" in play_out(lecturer)["ending"]["why"][-1]


def test_the_computers_players_refute_and_follow_the_students_vote():
    with lesson_of("Ada") as (_, lecturer, ada):
        lecturer.do("computer")
        lecturer.do("step")
        assert lecturer.do("cheat", kind="dead", member=1)[-1]["text"] == "Ben refutes the report."
        ada.do("vote", attestor="Attestor 2")
        state = lecturer.state()
        assert [seat["name"] for seat in state["attestors"]] == ["Attestor 1", "Attestor 5", "Attestor 3"]
        assert [(m["status"], m["drawn"] > 0) for m in state["members"]] == [("alive", False)] + [("alive", True)] * 8


@pytest.mark.parametrize("broken", ["settle", "claim"])
def test_a_step_that_breaks_off_goes_on_where_it_was(destined, monkeypatch, broken):
    with lesson_of("Ann", "Bob", rule="super-collective") as (_, lecturer, _, bob):
        lecturer.do("step")
        send, faults = Lesson.send, [SurroundingsError("the node is away"), KeyError("a fault of ours")]

        def failing(self, name, contract, function, *args):
            if function == broken and faults:
                raise faults.pop()
            return send(self, name, contract, function, *args)

        monkeypatch.setattr(Lesson, "send", failing)
        assert [lecturer.attempt("step")[0] for _ in range(3)] == [500, 503, 200]
        me = bob.state()["me"]
        assert (me["age"], me["inherited"]) == (96, approx((9000 - 9000 / annuity(95)) * 1.1))


def test_a_student_acts_only_as_themselves_and_only_the_lecturer_moves_time(opened):
    room, lecturer, ann, bob = opened
    ann.do("claim", member=1, number=1, name="Bob")
    assert [student.state()["me"]["drawn"] > 0 for student in (ann, bob)] == [True, False]
    assert ann.attempt("claim") == (409, '{"error": "The contract refused: nothing is due."}')
    ann.do("join", name="Ann again", age=80, tokens=1000)
    assert Client(room.student_url).attempt("claim")[0] == 403
    assert ann.attempt("step")[0] == 404
    for client in (ann, Client(room.lecturer_url + "x")):
        assert [client.request("POST", f"/do/{action}", "{}")[0] for action in ("step", "play", "cheat")] == [403] * 3
        assert [client.request("GET", path)[0] for path in ("/", "/state", "/qr.svg")] == [403] * 3
    assert ann.request("GET", "/join/wrong/state")[0] == 404
    state = lecturer.state()
    assert (state["year"], len(state["members"])) == (2025, 2)
    for secret in (ann.cookie, lecturer.cookie):
        assert secret.partition("=")[2] not in json.dumps([state, bob.state()])


@pytest.mark.parametrize(
    ("status", "body", "headers"),
    [
        (421, "{}", {"Host": "lesson.invalid"}),
        (403, "{}", {"Origin": "http://lesson.invalid"}),
        (403, "{}", {"Origin": None}),
        (413, json.dumps({"padding": "x" * 1024}), {}),
        (400, "[]", {}),
        (400, b"\xff", {}),
    ],
)
def test_a_request_of_the_wrong_kind_does_nothing(opened, status, body, headers):
    _, lecturer, *_ = opened
    assert lecturer.request("POST", "/do/step", body, **headers)[0] == status
    assert lecturer.state()["year"] == 2025


@pytest.mark.parametrize(
    ("change", "words"),
    [
        *(({"name": name}, "is taken") for name in (" aNN ", "\uff21nn\u200d.", "Attestor 1", "Pool", "Your family")),
        *(({"name": name}, "a letter or a digit") for name in ("\u3164", "\u2800", "\u0301")),
        *(({"name": name}, "visible characters") for name in ("", "x" * 21, "a\u202eb", "\ud800", 7)),
        *(({"age": age}, "from 75 to 95") for age in (74, 96, 80.5, "80", None)),
        *(({"tokens": tokens}, "from 1,000 to 100,000") for tokens in (999, 10**30, True)),
    ],
)
def test_a_bad_entry_is_told_why(opened, change, words):
    status, text = Client(opened[0].student_url).attempt("join", **{"name": "Cat", "age": 80, "tokens": 1000} | change)
    assert status == 400 and words in text


def test_a_persian_name_is_taken_as_it_is_and_does_not_turn_a_transaction_round():
    name = "علی\u200cرضا"
    with lesson_of(name) as (_, lecturer, student):
        assert student.state()["me"]["name"] == name
        assert lecturer.state()["transactions"][0]["call"] == f"Pool.join(1930, \u2068{name}\u2069’s family, 9,000)"


def test_a_full_room_says_so(opened, monkeypatch):
    monkeypatch.setattr("simulator.demonstration.classroom.lesson.PLACES", 2)
    assert "places are taken" in Client(opened[0].student_url).attempt("join", name="Cat", age=80, tokens=1000)[1]


def test_a_student_who_floods_the_server_holds_up_nobody_else(opened):
    _, _, ann, bob = opened
    assert any(bob.attempt("nothing")[0] == 429 for _ in range(500))
    assert ann.attempt("nothing")[0] == 404


def test_an_allowance_comes_back_with_time():
    times = iter([0, 0, 0, 0.4, 0.6, 100, 100, 100])
    allowance = Allowance(2, 2, lambda: next(times))
    assert [allowance.spend("a") for _ in range(8)] == [True, True, False, False, True, True, True, False]


@pytest.mark.slow
def test_lives_and_returns_follow_the_basis():
    scenario, n = demo_scenario("overlay", 1), 400
    deaths = np.array([fate.time_of_death(scenario, number, 85, 2030) for number in range(n)])
    assert deaths.min() >= 2030 and deaths.max() < 2046
    assert (deaths >= 2035).mean() == approx(survival(85, 5), abs=3 * 0.5 / n**0.5)
    growth = np.array([fate.growth(scenario, 2025 + year) for year in range(n)])
    assert [growth.mean(), growth.std()] == approx([1.03, 0.082], abs=3 * 0.082 / n**0.5)


@pytest.mark.parametrize(("words", "host"), [([], "127.0.0.1"), (["--host", "localhost"], "localhost")])
def test_the_command_serves_until_it_is_interrupted_and_warns_of_a_host(capsys, monkeypatch, words, host):
    def look(_):
        out, err = capsys.readouterr()
        (links,) = json.loads(out)
        lecturer = Client(links["lecturer"])
        assert (lecturer.url.hostname, lecturer.state()["link"]) == (host, links["students"])
        assert ("warning" in err) == bool(words)
        raise KeyboardInterrupt

    monkeypatch.setattr("simulator.cli.demo.sleep", look)
    assert main(["demo", "--web", "--port", "0", "--json", *words]) == 0


def test_a_port_that_is_taken_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["demo", "--web", "--port", str(taken.getsockname()[1])]) == 3
    assert "Choose another with --port" in capsys.readouterr().err


@pytest.mark.parametrize("host", ["0.0.0.0", "my laptop"])
def test_a_host_must_be_one_address(capsys, monkeypatch, host):
    monkeypatch.delattr(socket, "create_server")  # so that nothing could listen there, even if the check failed
    assert main(["demo", "--web", "--host", host]) == 2
    assert "address on the room's network" in capsys.readouterr().err
