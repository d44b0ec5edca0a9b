"""Scenarios for the tests of studies, as dicts of keys."""

TABLES = {
    "law": {"gompertz": {"mode": 86, "dispersion": 9}, "last_age": 100},
    "long": {"gompertz": {"mode": 90, "dispersion": 9}, "last_age": 100},
    "short": {"gompertz": {"mode": 82, "dispersion": 9}, "last_age": 100},
    "tiny": {"q": [0.1, 0.2, 0.5, 1.0], "first_age": 65},
}
RISKY = {"expected_return": 0.03, "volatility": 0.15}
HEALTH = {"onset": 0.2, "excess": 2.0, "fade": 0.1, "deletion_rate": 0.3}


def cohort(name, age, members, capital=1000, table="law", **keys):
    return {"name": name, "age": age, "members": members, "capital": capital, "table": table, **keys}


def scenario(*cohorts, pool=(), **keys):
    return {"seed": 7, "tables": TABLES, "pool": {"interest": 0.02, **dict(pool)}, "cohorts": list(cohorts), **keys}


def tiny(members=100, **keys):
    """One cohort that lives four years at most."""
    return scenario(cohort("a", 65, members, table="tiny"), **keys)


def mixed(portfolios=(None,) * 4, **keys):
    """Savers, entrants, three tables, and cohorts small enough to die out early."""
    cohorts = [
        cohort("many", 85, 300, 50_000, pricing_table="long", actual_table="short"),
        cohort("few", 92, 3, 200_000),
        cohort("savers", 80, 40, 0, premium=3000, retirement_age=86),
        cohort("late", 90, 5, 70_000, premium=900, retirement_age=92, entry_year=2029, repeat=2),
    ]
    return scenario(*(c | ({"portfolio": p} if p else {}) for c, p in zip(cohorts, portfolios, strict=True)), **keys)


_COSTS = {"contributions": 0.03, "assets": 0.005, "pensions": 0.02}
_FUNDS = {
    "funds": {"shares": {"expected_return": 0.06, "volatility": 0.2}, "bonds": {"volatility": 0.04}},
    "correlation": 0.3,
}
_HALVES = {"shares": 0.5, "bonds": 0.5}
_RESERVES = {"interest_margin": 0.01, "cut_to": 1.05, "raise_to": 1.15, "reserve_target": 0.1, "safety_share": 0.05}
_RULES = ("homogeneous", "super-collective", "overlay", "nominal-gain")

DESIGNS = {
    **{rule: mixed(pool={"rule": rule}, market=RISKY) for rule in (*_RULES, "corridor")},
    **{
        f"{rule} with costs, escalation and portfolios": mixed(
            ("shares", "bonds", _HALVES, "shares"), pool={"rule": rule, "escalation": 0.01}, market=_FUNDS, costs=_COSTS
        )
        for rule in _RULES
    },
    **{
        f"{rule} with a dividend": mixed(
            pool={"rule": rule, "payout": "fixed-dividend", "dividend": 0.13}, market=RISKY, costs=_COSTS
        )
        for rule in _RULES
    },
    "corridor with reserves": mixed(
        (_HALVES,) * 4, pool={"rule": "corridor", "escalation": 0.01}, market=_FUNDS, costs=_COSTS, corridor=_RESERVES
    ),
    "corridor that starts at its floor": tiny(pool={"rule": "corridor"}, market=RISKY, corridor={"cut_to": 1.2}),
    "corridor that starts at its ceiling": scenario(
        cohort("a", 80, 30), pool={"rule": "corridor"}, market=RISKY, corridor={"interest_margin": 0.1}
    ),
    "corridor that empties and fills again": scenario(
        cohort("first", 96, 2, premium=100, retirement_age=98),
        cohort("second", 94, 4, premium=100, retirement_age=96, entry_year=2033),
        pool={"rule": "corridor"},
        market=RISKY,
        corridor=_RESERVES,
    ),
    "listed returns, cut short before an entry": mixed(years=4, market={"returns": [0.1, -0.3, 0.0, 0.2]}),
    "one member, and a cohort with nothing": scenario(cohort("a", 95, 1), cohort("b", 95, 9, 0), market=RISKY),
}

_TREND = {"volatility": 0.08}
_HEIRS = (
    cohort("share", 88, 30, death_benefit=0.4),
    cohort("back", 88, 30, death_benefit="money-back"),
    cohort("saves-back", 86, 20, premium=120, retirement_age=89, death_benefit="money-back"),
)
DESIGNS |= {
    "quarterly, with benefits and a trend": scenario(
        *_HEIRS, pool={"periods_per_year": 4}, market=RISKY, longevity=_TREND
    ),
    "monthly, adjusted each period": mixed(
        pool={"periods_per_year": 12, "adjust": "each-period"}, market=RISKY, years=8
    ),
    "half-yearly corridor that feeds its reserve": mixed(
        pool={"rule": "corridor", "periods_per_year": 2},
        market=RISKY,
        corridor={"safety_threshold": 0.04, "safety_ceiling": 0.1},
        longevity={"shocks": [0.1, -0.3] * 10},
        years=20,
    ),
}

_SPOUSE = {"age": 84, "table": "long", "share": 0.6}
_COUPLES = (
    cohort("couples", 88, 25, spouse=_SPOUSE),
    cohort("saving-couples", 85, 20, premium=120, retirement_age=88, spouse={**_SPOUSE, "age": 95}),
    cohort("single", 88, 5, 3000),
)
FOLLOWED = {
    **{
        f"{rule} with couples": scenario(
            *_COUPLES,
            pool={"rule": rule, "periods_per_year": 1 + (rule != "overlay"), "surrender_rate": 0.2},
            market=RISKY,
            longevity=_TREND,
        )
        for rule in (*_RULES, "corridor")
    },
    **{
        f"{name} with health and dynamics": mixed(
            pool=pool, market=RISKY, health=HEALTH, dynamics={"rate": 0.05, "accept": [0.7, 0.4]}, costs=_COSTS
        )
        for name, pool in {
            "half-years": {"periods_per_year": 2, "surrender_rate": 0.1},
            "corridor": {"rule": "corridor"},
            "dividend": {"payout": "fixed-dividend", "dividend": 0.3},
        }.items()
    },
    "health, a trend and heirs": scenario(_HEIRS[0], health=HEALTH, longevity=_TREND, market=RISKY),
}
"""Designs in which members differ by more than the time of their death."""
