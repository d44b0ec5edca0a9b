"""The chronicle as plain data for the pages. Amounts are tokens, and no key or secret is among them."""

from typing import Any

from simulator.demonstration.classroom.chronicle import DecodedCall, MemberAccount
from simulator.demonstration.classroom.explanations import EXPLANATIONS
from simulator.demonstration.classroom.lesson import AGES, PLACES, TOKENS, Lesson, Player
from simulator.demonstration.classroom.names import LONGEST_NAME
from simulator.scenario import MONEY

View = dict[str, Any]

_SHOWN_TRANSACTIONS = 60
_AMOUNTS = ("tokens", "amount", "assets")
_TECHNICAL = ("min_shares", "in_kind")


def whole_view(lesson: Lesson) -> View:
    """Return what the lecturer's page shows."""
    chronicle = lesson.chronicle
    labels = lesson.labels()
    members = [_member(lesson, player, labels) for player in lesson.players if player.address in chronicle.accounts]
    at_stake = sum(account.capital_shares for account in chronicle.accounts.values())
    newest = list(chronicle.transactions)[-_SHOWN_TRANSACTIONS:]
    return {
        "phase": _phase(lesson),
        "year": chronicle.year,
        "rule": lesson.scenario.rule,
        "explanation": EXPLANATIONS[lesson.scenario.rule]._asdict(),
        "limits": {"age": [AGES[0], AGES[-1]], "tokens": [TOKENS[0], TOKENS[-1]], "name": LONGEST_NAME},
        "places": PLACES - len(lesson.students),
        "members": members,
        "attestors": [
            {"name": labels[seat], "against": sum(chronicle.votes.get(seat, {}).values()) / (at_stake or 1)}
            for seat in chronicle.seats
        ],
        "flow": _flow(lesson, labels),
        "transactions": [_transaction(sent, labels) for sent in reversed(newest)],
        "chain": {"block": chronicle.block, "transactions": chronicle.count, "gas": chronicle.gas},
        "ending": _ending(lesson, members) if lesson.finished else None,
    }


def student_view(whole: View, number: int | None) -> View:
    """Return what a phone shows: the student's own account, if they have one, and the others' names."""
    members = whole["members"]
    return {
        **{key: whole[key] for key in ("phase", "year", "limits", "places", "attestors")},
        "me": next((member for member in members if member["number"] == number), None),
        "others": [
            [other["number"], other["name"]]
            for other in members
            if other["number"] != number and other["status"] != "dead"
        ],
        "ranking": whole["ending"]["ranking"] if whole["ending"] else None,
    }


def _phase(lesson: Lesson) -> str:
    if lesson.chronicle.year < lesson.terms.first_year:
        return "lobby"
    return "ended" if lesson.finished else "running"


def _status(account: MemberAccount, year: int) -> str:
    if account.gone:
        return "dead"
    if account.died:
        return "reported"
    return "waiting" if account.entry_year > year else "alive"


def _member(lesson: Lesson, player: Player, labels: dict[str, str]) -> View:
    chronicle = lesson.chronicle
    account = chronicle.accounts[player.address]
    status = _status(account, chronicle.year)
    amounts = {
        "paid_in": account.paid_in,
        "capital": account.paid_in if status == "waiting" else chronicle.tokens(account.capital_shares),
        "due": chronicle.tokens(account.due_shares),
        "drawn": account.drawn,
        "to_heir": account.to_heir,
        "inherited": account.inherited,
        "as_heir": sum(other.to_heir for other in chronicle.accounts.values() if other.heir == player.address),
    }
    return {
        "number": player.number,
        "name": player.name,
        "student": player.is_student,
        "status": status,
        "entry_year": account.entry_year,
        "age": (account.died or max(chronicle.year, account.entry_year)) - account.born,
        "heir": labels[account.heir],
        "voted": [labels[seat] for seat, votes in chronicle.votes.items() if player.address in votes],
        "per_token": (account.drawn + account.to_heir) / account.paid_in,
        "pensions": [[year, tokens / MONEY] for year, tokens in account.pensions.items()],
        **{name: amount / MONEY for name, amount in amounts.items()},
    }


def _flow(lesson: Lesson, labels: dict[str, str]) -> View | None:
    """Return where the last settled year's estates came from and went to."""
    flow = lesson.chronicle.flow
    if flow is None:
        return None

    def largest_first(amounts: dict[str, int]) -> list[tuple[str, float]]:
        """Return the names with their amounts, without those too small to show."""
        visible = [(labels[key], amount / MONEY) for key, amount in amounts.items() if amount >= MONEY // 100]
        return sorted(visible, key=lambda pair: -pair[1])

    return {
        "year": flow.year,
        "return": flow.growth - 1,
        "dead": largest_first(flow.estates),
        "living": largest_first(flow.inheritances),
        "heirs": largest_first(flow.death_benefits),
    }


def _transaction(sent: DecodedCall, labels: dict[str, str]) -> View:
    def shown(name: str, value: object) -> str:
        """Return an argument as the page shows it: an address by its label, and money in tokens."""
        if isinstance(value, tuple):
            return "[…]"
        if isinstance(value, str):
            return labels.get(value, value[:10])
        return f"{value / MONEY:,.0f}" if isinstance(value, int) and name in _AMOUNTS else str(value)

    arguments = ", ".join(shown(name, value) for name, value in sent.arguments.items() if name not in _TECHNICAL)
    return {
        "block": sent.block,
        "hash": sent.hash,
        "sender": shown("sender", sent.sender),
        "call": f"{sent.contract}.{sent.function}({arguments})",
        "events": sent.events,
        "gas": sent.gas,
        "succeeded": sent.succeeded,
    }


def _ending(lesson: Lesson, members: list[View]) -> View:
    """Return the account of every token, whose last line is zero only if the logs agree with the vault's balance."""
    chronicle = lesson.chronicle
    in_vault, in_pool = lesson.left_over
    accounts = chronicle.accounts.values()
    lines = {
        "Paid in": sum(account.paid_in for account in accounts),
        "Earned by the vault": chronicle.market_gain,
        "Claimed by members": -sum(account.drawn for account in accounts),
        "Claimed by heirs": -sum(account.to_heir for account in accounts),
        "Rounding": -(chronicle.swept + in_vault - in_pool),
        "Left in the pool": -in_pool,
    }
    lines["Not accounted for"] = sum(lines.values())
    ranking = sorted(members, key=lambda member: member["per_token"], reverse=True)
    return {
        "account": [[text, amount / MONEY] for text, amount in lines.items()],
        "ranking": [member["number"] for member in ranking],
        "why": _why(lesson, ranking),
    }


def _why(lesson: Lesson, ranking: list[View]) -> list[str]:
    """Return sentences on who got most for each token, and why that was fair, or was not."""
    first = ranking[0]
    received = first["drawn"] + first["to_heir"]
    name = first["name"]
    accounts = lesson.chronicle.accounts
    survival = accounts[lesson.players[first["number"]].address].survival
    sentences = [
        f"{name} got most for each token: {first['per_token']:.2f}, or {received:,.0f} for {first['paid_in']:,.0f}."
    ]
    if len(survival) > 1:
        sentences.append(
            f"The chance of living from {first['age'] - len(survival) + 1} to {first['age']} was {survival[-1]:.1%}. "
            f"In those years {name} inherited {first['inherited']:,.0f}, in return for risking their own capital."
        )
    sentences.append(EXPLANATIONS[lesson.scenario.rule].after)
    wronged = []
    for player in lesson.players:
        reported_year = accounts[player.address].died
        if reported_year and reported_year < int(player.dies_at):
            wronged.append(player.name)
    if wronged:
        sentences.append(f"It was not fair to {', '.join(wronged)}: a false report of death was never refuted.")
    return sentences
