"""The lecturer's attempts to cheat. Each is a real transaction, and the refusal that is shown is the contract's."""

from collections.abc import Callable
from typing import NamedTuple

from ledger.chains.chain import Reverted
from ledger.chains.receipt import Receipt
from ledger.hashing import to_hex
from ledger.model.records import ONE
from ledger.self_running import DAY
from simulator.demonstration.classroom.lesson import Lesson, Player
from simulator.demonstration.stage import MARKET, STRANGER
from simulator.errors import InputError


class Attempt(NamedTuple):
    """What was tried, the contract's reason if it refused, and one sentence on why."""

    text: str
    refusal: str | None
    why: str
    transaction: str | None
    gas: int | None


def _attempt(text: str, outcome: Reverted | Receipt, why: str) -> Attempt:
    receipt = outcome.receipt if isinstance(outcome, Reverted) else outcome
    return Attempt(
        text=text,
        refusal=outcome.reason if isinstance(outcome, Reverted) else None,
        why=why,
        transaction=to_hex(receipt.transaction) if receipt else None,
        gas=receipt.gas if receipt else None,
    )


def _take_the_money(lesson: Lesson, victim: Player) -> list[Attempt]:
    refusal = lesson.refusal(MARKET, "claim", victim.address, lesson.address(MARKET), False)
    why = "The pool has no owner, and pays an account only to its member or, after a death, to the heir."
    return [_attempt(f"The founder, who deployed the pool, claims {victim.name}’s money.", refusal, why)]


def _settle_twice(lesson: Lesson, _: Player) -> list[Attempt]:
    year = lesson.chronicle.year
    why = f"Each settlement moves the pool on by a year, and {year} cannot be settled before it is over."
    text = "A stranger repeats the last settlement, to have the pensions paid twice."
    return [_attempt(text, lesson.refusal(STRANGER, "settle"), why)]


def _report_the_living(lesson: Lesson, victim: Player) -> list[Attempt]:
    report = "attest_death", victim.address, lesson.chronicle.year
    days = lesson.terms.refutation // DAY
    attempts = [
        _attempt(
            f"A stranger reports {victim.name} dead.",
            lesson.refusal(STRANGER, *report),
            "Only the attestors can report a death, and two of the three must agree.",
        ),
        _attempt(
            f"{' and '.join(lesson.attestors[:2])} tell the same lie together.",
            lesson.attest(*report),
            f"The contract cannot see who is alive, so it gives {victim.name} {days} days to refute the report.",
        ),
    ]
    if not victim.is_student:
        receipt = lesson.send(victim.key, lesson.pool, "refute")
        why = "One signature from the member cancels the report, and no money has moved."
        attempts.append(_attempt(f"{victim.name} refutes the report.", receipt, why))
    return attempts


def _rewrite_a_year(lesson: Lesson, victim: Player) -> list[Attempt]:
    year = max(lesson.chronicle.year - 1, lesson.terms.first_year)
    q, annuity = lesson.basis
    age = max(year - lesson.chronicle.accounts[victim.address].born, lesson.terms.first_age)
    forged = [ONE if place == age - lesson.terms.first_age else rate for place, rate in enumerate(q)]
    refusal = lesson.refusal(lesson.attestors[0], "attest_basis", year, forged, annuity)
    text = f"{lesson.attestors[0]} rewrites the death rates of {year}, to draw its estates to age {age}."
    return [_attempt(text, refusal, "Once a year has opened, no key and no majority can change its basis.")]


CHEATS: dict[str, Callable[[Lesson, Player], list[Attempt]]] = {
    "take": _take_the_money,
    "twice": _settle_twice,
    "dead": _report_the_living,
    "rewrite": _rewrite_a_year,
}


def cheat(lesson: Lesson, kind: object, member: object) -> list[Attempt]:
    """Try one of `CHEATS` at the cost of a living member."""
    if not isinstance(kind, str) or kind not in CHEATS:
        raise InputError(f"There is no such cheat. Choose from {', '.join(CHEATS)}.")
    living = lesson.living()
    if not living or lesson.player(member) not in living:
        raise InputError("Choose a living member of the open year.")
    return CHEATS[kind](lesson, lesson.player(member))


def retract(lesson: Lesson) -> None:
    """Have the attestors withdraw the reports that nobody has refuted."""
    for address, account in lesson.chronicle.in_pool().items():
        if account.died:
            lesson.attest("retract_death", address)
