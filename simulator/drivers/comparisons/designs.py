"""The pools that a comparison sets side by side: rules, varied keys, or designs that the user names."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, get_args

from simulator.drivers.studies.driver import LoadedVariant, load_variants
from simulator.errors import InputError
from simulator.inputs.files import shown, suggest
from simulator.output.results.comparison_folder import OUTSIDE
from simulator.scenario import RuleName, Scenario

Changes = Mapping[str, object]
_RULE = "pool.rule"
_MOST_DESIGNS = 12
_LONGEST_NAME = 60
_SHARED = ("seed", "start_year", "years", "market", "longevity", "stress", "annuity")
"""The keys that make the futures and the insurer, which all designs share."""
_LEAVE_LIVES_ALONE = (_RULE, "pool.interest", "pool.spread", "pool.escalation")


def load_designs(
    scenario: Any,
    *,
    seed: int | None,
    changes: Changes | None,
    rules: str | Sequence[str] | None,
    vary: Mapping[str, Iterable[object]] | None,
    design: Mapping[str, Changes] | None,
) -> dict[str, LoadedVariant]:
    """Load the pools, by the names of their designs. Pools that differ in their rule alone are named after it."""
    if design:
        if rules is not None or vary:
            raise InputError("--design names each design in full. Leave out --rules and --vary, or --design.")
        variants = _named(scenario, seed, changes or {}, design)
    else:
        variants = load_variants(scenario, seed, changes, _varied(scenario, seed, changes, rules, vary))
    if len(variants) > _MOST_DESIGNS:
        raise InputError(f"this makes {len(variants)} designs, and a paper has room for {_MOST_DESIGNS}. Vary less.")
    for variant in variants[1:]:
        _check_same_cohorts(variant, variants[0])
    by_rule = not design and set(variants[0].changes) <= {_RULE}
    return {variant.scenario.rule if by_rule else variant.name: variant for variant in variants}


def same_lives(variants: Sequence[LoadedVariant]) -> list[int]:
    """Return for each variant the first one whose members are sure to have the same events."""
    of_lives = [
        {key: value for key, value in variant.changes.items() if key not in _LEAVE_LIVES_ALONE} for variant in variants
    ]
    return [of_lives.index(own) for own in of_lives]


def _varied(
    scenario: Any, seed: int | None, changes: Changes | None, rules: str | Sequence[str] | None, vary: Any
) -> Any:
    """Return the keys to vary, with the rules first. `load_variants` refuses what is no mapping of lists."""
    if not isinstance(vary, Mapping | None):
        return vary
    varied: dict[str, Any] = {}
    if rules is not None:
        for flag, keys in (("--set", changes), ("--vary", vary)):
            if _RULE in (keys or ()):
                raise InputError(f"pool.rule is given by both {flag} and --rules. Leave it out of {flag}.")
        varied[_RULE] = _rules(rules)
    for given_key, given_values in (vary or {}).items():
        key, values = given_key, given_values
        _check_own(str(key))
        if str(key).startswith("portfolios.") and key.count(".") == 2 and isinstance(values, Iterable):
            (base,) = load_variants(scenario, seed, changes, None)
            key, values = _whole_portfolios(base.scenario, key, values)
        if key in varied:
            raise InputError(f"--vary changes {key} twice. Vary the share of one fund, or whole portfolios.")
        varied[key] = values
    return varied


def _whole_portfolios(scenario: Scenario, key: str, shares: Iterable[object]) -> tuple[str, list[dict[str, float]]]:
    """Turn shares of one fund into whole portfolios, in which the other funds keep their proportions."""
    _, name, fund = key.split(".")
    portfolios = scenario.settings.get("portfolios") or {}
    if name not in portfolios:
        raise InputError(f"--vary {key}: [portfolios] has no {shown(name)}. Add it, and give it to the members.")
    others = {other: weight for other, weight in portfolios[name].items() if other != fund and weight}
    if not others:
        raise InputError(f"--vary {key}: no other fund could take the rest. Give one a weight in that portfolio.")
    whole = []
    for share in shares:
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= float(share) <= 1:
            raise InputError(f"--vary {key}: {shown(share)} is no share from 0 to 1. Write 0.3 for 30 %.")
        scale = (1 - float(share)) / sum(others.values())
        whole.append({fund: float(share)} | {other: round(weight * scale, 9) for other, weight in others.items()})
    return f"portfolios.{name}", whole


def _named(scenario: Any, seed: int | None, changes: Changes, design: Mapping[str, Changes]) -> list[LoadedVariant]:
    """Load each named design, whose own keys go before the common `changes`."""
    if not isinstance(design, Mapping) or not all(isinstance(own, Mapping) for own in design.values()):
        raise InputError('design maps names to changes, as in {"smooth": {"pool.spread": 5}}.')
    variants = []
    for name, own in design.items():
        is_plain = isinstance(name, str) and name[:1].isalnum() and name.isprintable() and len(name) <= _LONGEST_NAME
        if not is_plain or name in OUTSIDE or "=" in name:
            raise InputError(
                f"--design: {shown(name)} cannot name a design. Give first a name of up to {_LONGEST_NAME} "
                "characters that begins with a letter or a digit, other than annuity and drawdown, and then its keys."
            )
        for key in own:
            _check_own(str(key))
        (variant,) = load_variants(scenario, seed, {**changes, **own}, None)
        variants.append(variant._replace(name=name, changes=dict(own)))
    return variants


def _rules(rules: str | Sequence[str]) -> list[str]:
    """Return the pools' rules that the user named. The annuity and drawdown may be named, and are there in any case."""
    words = [str(word).strip().lower() for word in (rules.split(",") if isinstance(rules, str) else rules)]
    for word in words:
        if word not in (*get_args(RuleName), *OUTSIDE):
            raise InputError(f"--rules names {shown(word)}, which is no rule. {suggest(word, get_args(RuleName))}")
    named = [word for word in dict.fromkeys(words) if word not in OUTSIDE]
    if not named:
        raise InputError(f"--rules names no rule of a pool. Give some of {', '.join(get_args(RuleName))}.")
    return named


def _check_own(key: str) -> None:
    """Refuse a key that is no choice of a design."""
    if key.strip().lower().partition(".")[0] in _SHARED:
        raise InputError(
            f"all designs meet the same futures and the same insurer, so {key} cannot differ between them. "
            "Make one comparison for each value, with --set."
        )


def _check_same_cohorts(variant: LoadedVariant, first: LoadedVariant) -> None:
    """Refuse a design whose cohorts cannot be set beside those of the first, one by one."""

    def outline(scenario: Scenario) -> list[object]:
        own = scenario.cohorts[: scenario.members.cohort.max() + 1]
        return [scenario.years, *((cohort.birth_year, cohort.entry_year, cohort.retirement_age) for cohort in own)]

    if outline(variant.scenario) != outline(first.scenario):
        raise InputError(
            f"{variant.name} has other cohorts or years than {first.name}, so they are not the same members. "
            "Make one comparison for each, with --set."
        )
