"""Who writes to whom. Nothing here comes from the pool's folder, and a letter marks it all as `data-given`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

FUND_TEXTS = ("scheme", "benefits", "options", "investments", "funding", "adjustment", "information", "check_page")
"""The texts that a fund may supply, in the order in which a letter has them."""


@dataclass(frozen=True, kw_only=True)
class Letterhead:
    """The fund that writes, and the day."""

    day: date
    pool_name: str
    name: str
    address: Sequence[str] = ()
    phone: str = ""
    email: str = ""
    texts: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By language, and by their names in `FUND_TEXTS`."""


@dataclass(frozen=True, kw_only=True)
class Recipient:
    """A member, a spouse or an heir. Without a payees file, nothing is known of them."""

    name: str = ""
    address: Sequence[str] = ()
    language: str = ""
    member_name: str = ""
    """That of the member who has died, in a letter to someone else."""
    birth_date: date | None = None
    part: Decimal | None = None
    """Of the death benefit, where there are several heirs."""
