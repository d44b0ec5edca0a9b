"""Finds who gets each letter, and from whom, in the payees file and the sender file."""

import datetime
import os
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from simulator.errors import InputError
from simulator.inputs.files import suggest
from simulator.inputs.payees import MEMBER, Payee, Sender, divided, read_payees, read_sender
from simulator.output.letters import FUND_TEXTS, Letterhead, MemberYear, Recipient
from simulator.output.words.wording import LANGUAGES

_Path = str | os.PathLike[str]
_MOST_NAMED = 10


class Addresses:
    """The sender and the recipients of a pool's letters. Without a sender, the scenario's name stands for the fund."""

    def __init__(
        self,
        payees: _Path | None,
        sender: _Path | None,
        *,
        day: datetime.date,
        pool_name: str | None,
        scenario_name: str,
    ) -> None:
        self._payees = None if payees is None else read_payees(payees)
        fund = Sender(name=pool_name or scenario_name) if sender is None else read_sender(sender)
        self.letterhead = Letterhead(
            day=day,
            pool_name=pool_name or fund.name,
            name=fund.name,
            address=fund.address,
            phone=fund.phone,
            email=fund.email,
            texts=_checked_texts(fund.texts, sender),
        )
        self.notes = self._payees.notes if self._payees else []
        self._without_address: list[str] = []
        self._with_account: set[str] = set()

    def recipients(self, year: MemberYear) -> list[Recipient]:
        """Return those who get the letter for an account. A letter never goes to a member who has died."""
        if self._payees is None:
            return [Recipient()]
        member = year.statement.member
        self._with_account.add(member)
        payees = self._payees.of(member, year.role)
        is_complete = payees and all(payee.street and payee.town for payee in payees)
        if year.has_news and not is_complete:
            self._without_address.append(f"{member} ({year.role})")

        own_row = next(iter(self._payees.of(member, MEMBER)), None)
        member_name = own_row.name if own_row and year.role != MEMBER else ""
        members_language = own_row.language if own_row else ""
        if not payees:
            return [Recipient(member_name=member_name, language=members_language)]
        return [
            Recipient(
                name=payee.name,
                address=_address(payee),
                language=payee.language or members_language,
                member_name=member_name,
                birth_date=payee.birth_date if year.role == MEMBER else None,
                part=part,
            )
            for payee, part in zip(payees, _parts(year, payees), strict=True)
        ]

    def warnings(self, languages: set[str]) -> Iterator[str]:
        """Yield what is amiss, once all letters have been written in these languages."""
        if self._payees:
            yield from self._payees.warnings
            if self._without_address:
                yield (
                    f"{self._payees.file} has no street and town for {_some(self._without_address)}. "
                    "Add a row with that role, and write the letters again."
                )
            if strangers := sorted({member for member, _ in self._payees.by_member_and_role} - self._with_account):
                yield f"{self._payees.file} names members who have no account, and get no letter: {_some(strangers)}."
        texts = self.letterhead.texts
        given = {name for of_language in texts.values() for name in of_language}
        for language in sorted(languages):
            if missing := sorted(given - texts.get(language, {}).keys()):
                yield f"the sender file has no {', '.join(missing)} under [texts.{language}], so those letters lack it."


def _address(payee: Payee) -> list[str]:
    """Return the lines under the name. The post wants a country in capitals."""
    lines = [*payee.street.splitlines(), f"{payee.postcode} {payee.town}".strip(), payee.country.upper()]
    return [line for line in lines if line]


def _parts(year: MemberYear, payees: list[Payee]) -> list[Decimal | None]:
    """Return each heir's part of the death benefit as the bank pays it, if there are several."""
    if len(payees) == 1:
        return [None]
    return [Decimal(cents) / 100 for cents in divided(round(100 * year.last_payment), payees)]


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _checked_texts(texts: Mapping[str, Any], file: _Path | None) -> Mapping[str, Mapping[str, str]]:
    """Return a sender's texts by language and name. Refuse any that no letter would show."""
    for language, of_language in texts.items():
        if language not in LANGUAGES or not isinstance(of_language, dict):
            headings = " or ".join(f"[texts.{known}]" for known in LANGUAGES)
            raise InputError(f"{file}: texts.{language} is no table of a language. Put each text under {headings}.")
        for name, text in of_language.items():
            if name not in FUND_TEXTS:
                raise InputError(f"{file}: a letter has no text {name!r:.40}. {suggest(name, FUND_TEXTS)}")
            if not isinstance(text, str):
                raise InputError(f'{file}: texts.{language}.{name} must be a text. Write {name} = "...".')
    return texts
