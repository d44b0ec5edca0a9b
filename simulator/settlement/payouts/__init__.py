"""The ways to pay pensions. Each is one file here, with one class of the same name. Start with `annuity`.

`way` says what a way to pay decides. The file `fixed_dividend.py` has the class `FixedDividend`, and a scenario
chooses it with `payout = "fixed-dividend"` under [pool]. The corridor is chosen by `rule`, and spreading by `spread`.

The contract knows three ways by heart: the annuity, the fixed dividend and the corridor's fund. Any other is an
annuity whose factor is worked out differently, and needs no change to the contract. To add one, add a file:

    # cautious.py, chosen by payout = "cautious"
    class Cautious(Annuity):
        def annuity_factor(self, quote: Quote) -> Floats:
            return quote.annuity * 1.1

Runs, studies, operated pools and the audit all get their factors from `Pricing`, which asks that class.
"""

import importlib
import pkgutil
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from ledger.model.records import Rule, Terms
from simulator.errors import InputError
from simulator.scenario.model import PayoutChoice, Scenario
from simulator.settlement.payouts.way import WayToPay

__all__ = ["PAYOUT_NAMES", "PayoutName", "check_payout_keys", "payout_choice", "payout_for", "payout_in", "payout_of"]

_ANNUITY = "annuity"
_FIXED_DIVIDEND = "fixed-dividend"
_CORRIDOR = "corridor"
_SPREADING = "spreading"
_NO_PAYOUTS = ("way", _CORRIDOR, _SPREADING)

PAYOUT_NAMES = tuple(
    file.name.replace("_", "-") for file in pkgutil.iter_modules(__path__) if file.name not in _NO_PAYOUTS
)
"""What `payout` may be in a scenario file."""

if TYPE_CHECKING:
    PayoutName: TypeAlias = str
else:
    PayoutName = Literal[PAYOUT_NAMES]


def payout_of(scenario: Scenario) -> WayToPay:
    """Return the way by which a scenario's pensions are priced."""
    if scenario.corridor:
        return _named(_CORRIDOR)
    if scenario.dividend is not None:
        return _named(_FIXED_DIVIDEND)
    if scenario.payout is None:
        return _named(_ANNUITY)
    if scenario.payout.name not in (*PAYOUT_NAMES, _SPREADING):
        raise InputError(f"this version has no payout {scenario.payout.name!r:.60}. Use the one that made the pool.")
    return _named(scenario.payout.name)


def payout_in(terms: Terms) -> WayToPay:
    """Return the way by which the contract keeps the books under these terms."""
    if terms.rule == Rule.CORRIDOR:
        return _named(_CORRIDOR)
    return _named(_FIXED_DIVIDEND if terms.dividend else _ANNUITY)


def check_payout_keys(pool_keys: Mapping[str, Any]) -> None:
    """Raise ValueError, with the remedy, where the keys under [pool] do not fit their `payout`."""
    chosen = pool_keys["payout"]
    for other in PAYOUT_NAMES:
        for key in _named(other).own_keys:
            if pool_keys[key] is not None and key not in _named(chosen).own_keys:
                raise ValueError(f'{key} goes with payout = "{other}". Add that, or remove {key}')
    if chosen != _ANNUITY and pool_keys["rule"] == _CORRIDOR:
        raise ValueError(f'the corridor pays annuities only. Remove payout = "{chosen}", or change the rule')
    if _spreads(pool_keys) and pool_keys["rule"] == _CORRIDOR:
        raise ValueError("the corridor smooths pensions in its own way. Remove spread, or change the rule")
    if _spreads(pool_keys) and chosen != _ANNUITY:
        raise ValueError(f'spread goes with an annuity. Remove it, or payout = "{chosen}"')
    payout_for(pool_keys).check_keys(pool_keys)


def payout_for(pool_keys: Mapping[str, Any]) -> WayToPay:
    """Return the way that the keys under [pool] choose."""
    return _named(_chosen(pool_keys))


def _chosen(pool_keys: Mapping[str, Any]) -> str:
    if pool_keys["rule"] == _CORRIDOR:
        return _CORRIDOR
    return _SPREADING if _spreads(pool_keys) else str(pool_keys["payout"])


def _spreads(pool_keys: Mapping[str, Any]) -> bool:
    return (pool_keys.get("spread") or 1) > 1


def payout_choice(pool_keys: Mapping[str, Any]) -> PayoutChoice | None:
    """Return `Scenario.payout` for the keys under [pool]. The ways that the contract knows need none."""
    chosen = _chosen(pool_keys)
    if chosen in (_ANNUITY, _FIXED_DIVIDEND, _CORRIDOR):
        return None
    return PayoutChoice(name=chosen, settings={key: pool_keys[key] for key in _named(chosen).own_keys})


@cache
def _named(name: str) -> WayToPay:
    """Return the way in the file of this name."""
    module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
    class_name = name.title().replace("-", "")
    way: WayToPay = getattr(module, class_name)()
    return way
