"""Everything that moved a figure, in words. Where designs differ in an assumption, each is named."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from simulator.output.paper.findings import Findings
from simulator.output.paper.voice import Voice
from simulator.output.results.study_folder import Variant

_Lines = Iterator[tuple[str, str]]
"""Each line is the catalogue's name for an assumption, and its text."""
_Keys = Mapping[str, Any]
_MARKET_FILES = ("backtest", "paths", "resample")


def assumed(findings: Findings, say: Voice) -> Iterator[tuple[str, list[str]]]:
    """Yield the name of each assumption, with a line for each value that it has."""
    designs_with: defaultdict[str, defaultdict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    subjects = [_subjects(findings, design, variant, say) for design, variant in findings.variants.items()]
    for of_designs in zip(*subjects, strict=True):
        for design, own in zip(findings.variants, of_designs, strict=True):
            for name, text in own:
                designs_with[name][text].append(say.name(design))
    for name, by_text in designs_with.items():
        lines = [
            text if len(designs) == len(findings.variants) else f"{say.listed(designs)}: {text}"
            for text, designs in by_text.items()
        ]
        yield say(f"assumed.{name}"), lines


def _subjects(findings: Findings, design: str, variant: Variant, say: Voice) -> list[_Lines]:
    """Return a design's lines by subject, so that a line which only a later design has stands with its subject."""
    scenario = variant.scenario
    return [
        _members(findings, design, scenario, say),
        _pool(scenario, say),
        _corridor(scenario.get("corridor"), say),
        _market(findings, scenario, say),
        investments(scenario, say),
        _lives(variant, say),
        _choices(findings, say),
    ]


def _members(findings: Findings, design: str, scenario: _Keys, say: Voice) -> _Lines:
    """Tell who is there, who is hired, and what they pay in."""
    comparison = findings.comparison
    whole = findings.pool.rows[design]
    pool = scenario["pool"]
    capital = say.money(float(f"{whole['opening_capital']:.9g}"))
    today = say("assumed.today", number=say.number(findings.todays(whole)), capital=capital)
    yield "members", f"{today} ({_file(pool['members'])})" if "members" in pool else today

    cohorts = findings.cohorts_of(design)
    later = cohorts[cohorts.later_entrants > 0]
    if later.empty:
        yield "hires", say("assumed.closed")
    else:
        hires = say(
            "assumed.hired",
            number=say.number(later.later_entrants.sum()),
            first=int(max(later.entry_year.min(), scenario["start_year"] + 1)),
            last=int(later.entry_year.max()),
            ages=_range(say.number(later.age.min()), say.number(later.age.max())),
        )
        is_open = any(block.get("repeat") == "always" for block in scenario.get("cohorts", ()))
        yield "hires", f"{hires}; {say('assumed.open' if is_open else 'assumed.then_closed')}"
    paying = cohorts.premium[cohorts.premium > 0]
    if len(paying):
        yield "premiums", say("assumed.a_member", amounts=_range(say.money(paying.min()), say.money(paying.max())))
        yield "salary_growth", _rate("yearly", pool.get("salary_growth"), say)
    shares = cohorts.spouse_share[cohorts.spouse_share > 0]
    if len(shares):
        yield "spouses", _range(say.percent(shares.min(), None), say.percent(shares.max(), None))
    benefits = {_benefit(block.get("death_benefit"), say) for block in scenario.get("cohorts", ())} - {""}
    if benefits:
        yield "death_benefit", "; ".join(sorted(benefits))
    if pool.get("surrender_rate"):
        yield "leavers", _rate("yearly", pool["surrender_rate"], say)
    if "history" in pool:
        yield "history", _file(pool["history"])
    yield "span", _range(str(scenario["start_year"]), str(comparison.last_year))


def _benefit(benefit: Any, say: Voice) -> str:
    if isinstance(benefit, str):
        return say("assumed.money_back")
    return say.percent(benefit, None) if benefit else ""


def _range(low: str, high: str) -> str:
    return low if low == high else f"{low} – {high}"


def _file(setting: Any) -> str:
    """Write the name of a file, which a scenario gives alone or with options."""
    return str(setting.get("file", "") if isinstance(setting, Mapping) else setting)


def _rate(key: str, value: Any, say: Voice) -> str:
    """Write a setting that is one rate. For a longer one, point to the scenario's settings."""
    if not isinstance(value, int | float | None):
        return say("assumed.below")
    return say(f"assumed.{key}", rate=say.percent(value, None)) if value else say("assumed.none")


def _pool(scenario: _Keys, say: Voice) -> _Lines:
    pool = scenario["pool"]
    yield "rule", say(f"design.{pool['rule']}")
    yield "interest", say.percent(pool["interest"], None)
    yield "escalation", _rate("yearly", pool["escalation"], say)
    years = pool.get("spread", 1)
    yield "spread", say("assumed.spread_over", years=years) if years > 1 else say("assumed.none")
    yield "periods", str(pool["periods_per_year"])
    costs = [_rate(key, value, say) for key, value in scenario["costs"].items() if value]
    yield "costs", "; ".join(costs) or say("assumed.none")
    if scenario.get("dynamics"):
        yield "dynamics", _rate("yearly", scenario["dynamics"]["rate"], say)


def _corridor(corridor: _Keys | None, say: Voice) -> _Lines:
    if not corridor:
        return
    rates = {key: say.percent(value, None) for key, value in corridor.items() if isinstance(value, int | float)}
    yield "adjustments", say("assumed.corridor", **rates)
    reserves = [say("assumed.savers_reserve", **rates), say("assumed.safety_share", **rates)]
    if "safety_threshold" in rates:
        reserves.append(say("assumed.safety_threshold", **rates))
    yield "reserves", "; ".join(reserves)


def _market(findings: Findings, scenario: _Keys, say: Voice) -> _Lines:
    market = scenario["market"]
    files = [say(f"assumed.{key}", file=_file(market[key])) for key in _MARKET_FILES if key in market]
    funds = market.get("funds")
    if files:
        yield "returns", files[0]
    elif funds:
        yield "returns", "; ".join(f"{name}: {_law(fund, say)}" for name, fund in funds.items())
        correlation = market.get("correlation", 0)
        is_one_number = isinstance(correlation, int | float)
        yield "correlation", say.number(correlation, None) if is_one_number else say("assumed.below")
    else:
        yield "returns", _law(market, say)
    if "inflation" not in market and (files or isinstance(market.get("returns"), Mapping)):
        yield "inflation", say("assumed.of_file" if findings.inflated else "assumed.none")
    else:
        yield "inflation", _rate("yearly", market.get("inflation"), say)
    stresses = [_stress(block, say) for block in scenario.get("stress", ())]
    if stresses:
        yield "stress", "; ".join(stresses)


def _law(fund: _Keys, say: Voice) -> str:
    if fund.get("returns"):
        return say("assumed.below")
    expected = say.percent(fund["expected_return"], None)
    return say("assumed.drawn", expected=expected, volatility=say.percent(fund.get("volatility", 0), None))


def _stress(block: _Keys, say: Voice) -> str:
    shocks = []
    market = block.get("market")
    if market:
        change = say.weights(market) if isinstance(market, Mapping) else say.percent(market, None)
        shocks.append(say("assumed.crash", change=change))
    if block.get("mortality", 1) != 1:
        shocks.append(say("assumed.deaths", factor=say.number(block["mortality"], None)))
    return f"{block['year']}: {say.listed(shocks)}"


def investments(scenario: _Keys, say: Voice) -> _Lines:
    """Tell how members invest. A members file may name any of the scenario's portfolios and glide paths."""
    portfolios = scenario.get("portfolios") or {}
    glide_paths = scenario.get("glide_paths") or {}
    chosen = [block["portfolio"] for block in scenario.get("cohorts", ()) if "portfolio" in block]
    if "members" in scenario["pool"]:
        chosen += [*portfolios, *glide_paths]
    mixes = []
    for choice in chosen:
        if isinstance(choice, str) and choice in glide_paths:
            steps = [say("assumed.at_age", age=age, mix=say.weights(mix)) for age, mix in glide_paths[choice].items()]
            mixes.append(say("assumed.glide_path", name=choice, steps=", ".join(steps)))
        else:
            mixes.append(say.weights(portfolios.get(choice, choice) if isinstance(choice, str) else choice))
    if mixes:
        yield "portfolios", "; ".join(dict.fromkeys(mixes))


def _lives(variant: Variant, say: Voice) -> _Lines:
    """Yield the tables of each role, or one line if all roles have the same, and what else moves mortality."""
    distinct = {tuple(sources) for sources in variant.mortality.values()}
    if len(distinct) == 1:
        yield "mortality", "; ".join(distinct.pop())
    else:
        yield from ((role, "; ".join(sources)) for role, sources in variant.mortality.items())
    trend = variant.scenario.get("longevity", {})
    yield "trend", _rate("volatility", trend.get("shocks") or trend.get("volatility"), say)
    if variant.scenario.get("health"):
        yield "health", say("assumed.below")


def _choices(findings: Findings, say: Voice) -> _Lines:
    """Yield what all designs are held against and measured by."""
    comparison = findings.comparison
    interest = comparison.insurers_interest
    insurer = say(
        "assumed.insurers_basis",
        interest=say("assumed.pools_interest") if interest is None else say.percent(interest, None),
        load=say.percent(comparison.load, None),
        table=comparison.insurers_table or say("assumed.pools_tables"),
    )
    yield "insurer", insurer
    yield "aversion", say.number(comparison.risk_aversion, None)
    yield "discount", _rate("yearly", comparison.discount, say)
    yield "to_age", str(comparison.to_age)
    yield "seed", str(comparison.study.seed)
