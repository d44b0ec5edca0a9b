"""Small pools whose figures a release has fixed. Add to them, but change none: the figures belong to these inputs."""

from tontine import OperatedPool

SPOUSE = {"age": 76, "table": "de-female", "share": 0.6}
COSTS = {"contributions": 0.03, "assets": 0.004, "pensions": 0.015, "surrender": 0.02}
MARKET = {"expected_return": 0.04, "volatility": 0.12}
HEALTH = {"onset": 0.15, "excess": 2.0, "delete_after": 1}
DYNAMICS = {"rate": 0.05, "accept": [0.8, 0.5]}
CORRIDOR = {"reserve_target": 0.1, "reserve_speed": 0.2, "safety_share": 0.04}


def cohort(name, age, **keys):
    return {"name": name, "age": age, "members": 30, "capital": 100_000, "table": "de-male", **keys}


OLD = cohort("old", 85)
SAVERS = cohort("savers", 64, table="de-female", premium=2400, retirement_age=66)
COUPLES = cohort("couples", 80, spouse=SPOUSE)
MONEY_BACK = cohort("money-back", 82, death_benefit="money-back")
BEQUEST = cohort("bequest", 88, death_benefit=0.3)


def scenario(cohorts, pool, **keys):
    return {
        "seed": 7,
        "start_year": 2025,
        "years": 4,
        "pool": {"interest": 0.02, **pool},
        "market": MARKET,
        "costs": COSTS,
        "cohorts": cohorts,
        **keys,
    }


RUNS = {
    "months with savers and health": scenario(
        [OLD, SAVERS],
        {"periods_per_year": 12, "surrender_rate": 0.1, "escalation": 0.01},
        market={**MARKET, "inflation": 0.03},
        health=HEALTH,
        dynamics=DYNAMICS,
    ),
    "quarters that each adjust": scenario(
        [OLD, SAVERS],
        {"rule": "nominal-gain", "periods_per_year": 4, "adjust": "each-period"},
        longevity={"volatility": 0.1, "update": True},
    ),
    "couples and benefits under the overlay": scenario(
        [COUPLES, MONEY_BACK, BEQUEST],
        {"rule": "overlay", "periods_per_year": 2, "surrender_rate": 0.05},
    ),
    "the corridor in quarters": scenario(
        [OLD, SAVERS, COUPLES],
        {"rule": "corridor", "periods_per_year": 4},
        market={"returns": [0.35, -0.3, 0.04, 0.06]},
        corridor={**CORRIDOR, "safety_threshold": 0.05, "safety_ceiling": 0.1},
    ),
}

# None of these draws with numpy's own `binomial`, whose numbers depend on the version of numpy.
STUDIES = {
    "equal members under three rules": {
        "scenario": scenario([OLD, SAVERS], {}, market={**MARKET, "inflation": 0.03}),
        "vary": {"pool.rule": ["super-collective", "overlay", "corridor"]},
        "paths": 200,
    },
    "couples and benefits in quarters": {
        "scenario": scenario([COUPLES, MONEY_BACK, BEQUEST, SAVERS], {"periods_per_year": 4}, dynamics=DYNAMICS),
        "paths": 20,
    },
}

# Only the yearly one has inflation, since version 1.1.0 left out the inflation within a year.
COMPARISONS = {
    "years with inflation": {
        "scenario": scenario([OLD, SAVERS], {}, market={**MARKET, "inflation": 0.03}, years=8),
        "rules": ["super-collective", "corridor"],
        "paths": 100,
        "to_age": 92,
    },
    "couples and benefits in half-years": {
        "scenario": scenario([COUPLES, BEQUEST], {"periods_per_year": 2}),
        "paths": 40,
        "to_age": 91,
    },
}

MEMBERS = """\
member,age,sex,capital,premium,retirement_age,death_benefit,spouse_age,spouse_sex,spouse_share,entry_year
anna,70,f,200000,,,,,,,
berta,70,f,150000.55,,,,,,,
clara,70,f,91000,,,,,,,
dora,70,f,50000,,,,,,,
emil,82,m,90000,,,,,,,
fritz,82,m,70000,,,,,,,
gustav,75,m,180000,,,,72,f,0.6,
hans,75,m,120000,,,,72,f,0.6,
ida,58,f,80000,3600,67,,,,,
jana,58,f,30000,2400,67,,,,,
karla,58,f,10000,1200,67,,,,,
lena,72,f,65000,,,,,,,2029
"""
SETTLEMENTS = {
    "2027-01": {
        "returns": "18%",
        "inflation": "1%",
        "events": "berta,health,2027-02-10 dora,health,2027-03-01 karla,health,2027-03-05 jana,decline,2027-05-01",
    },
    "2027-02": {
        "returns": "-4%",
        "inflation": "2%",
        "events": "gustav,death,2027-08-02 clara,health,2027-10-10",
        "members": "member,age,sex,capital mia,72,f,45000",
        "changes": {"pool.interest": 0.015},
    },
    "2028-01": {
        "returns": "3%",
        "inflation": "1.5%",
        "events": "emil,death,2028-02-20 karla,surrender,2028-03-01 jana,decline,2028-04-15 ida,retirement,2029-01-01",
    },
    "2028-02": {
        "returns": "-25%",
        "inflation": "0.5%",
        "events": "fritz,death,2028-03-03 hans,spouse_death,2028-07-07",
    },
    "2029-01": {"returns": "6%", "inflation": "1%", "events": "jana,surrender,2029-04-30"},
}
"""The operated pool's half-years. A space ends each line of a file."""
STORED_PERIODS = list(SETTLEMENTS)[:3]
"""The stored pool has settled these. It then holds announcements, a record that will expire, and a recent erasure."""


def start_operated(folder):
    """Start a pool under the corridor in `folder`/pool."""
    (folder / "members.csv").write_text(MEMBERS)
    keys = {
        "start_year": 2027,
        "pool": {"rule": "corridor", "interest": 0.02, "periods_per_year": 2, "members": str(folder / "members.csv")},
        "corridor": CORRIDOR,
        "market": MARKET,
        "costs": COSTS,
        "health": HEALTH,
        "dynamics": DYNAMICS,
    }
    return OperatedPool.start(keys, folder / "pool")


def settle_operated(pool, periods):
    """Settle these periods of `SETTLEMENTS`."""
    for period in periods:
        inputs = dict(SETTLEMENTS[period])
        inputs["events"] = f"member,event,date {inputs['events']}"
        for name in inputs.keys() & {"events", "members"}:
            path = pool.folder.parent / f"{name}-{period}.csv"
            path.write_text(inputs[name].replace(" ", "\n") + "\n")
            inputs[name] = path
        pool.settle(period, **inputs)
