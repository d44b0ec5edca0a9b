"""Scenarios that strain a page, each as the keys of a scenario file."""

AWKWARD = [
    "=<b>a</b>",
    "$x_1$",
    "_a",
    "http://example.invalid/",
    '"><img src=x>',
    "007",
    "年金受給者",
    "صندوق التقاعد",
    "W" * 200,
]
CORRIDOR = {"pool": {"rule": "corridor"}, "corridor": {"safety_share": 0.05}}
CRASH = {"returns": [0.05, 0.3, 0.1, -0.35, 0.02, 0.1, 0.0, 0.2]}


def cohort(name="a", **keys):
    return {"name": name, "age": 65, "members": 50, "capital": 100_000, "table": "de-male"} | keys


def many(count, years):
    cohorts = [cohort(f"c{n}", age=60 + n % 30, members=1 + n % 7, capital=1000 * (1 + n % 13)) for n in range(count)]
    return {"years": years, "market": {"volatility": 0.1}, "cohorts": cohorts}


POOLS = {
    "one-cohort": {"cohorts": [cohort(members=1000)], "pool": {"interest": 0.03}, "market": {"volatility": 0.1}},
    "one-year": {"years": 1, "cohorts": [cohort(age=90)]},
    "one-member": {"cohorts": [cohort(age=90, members=1)]},
    "nobody-retired": {"years": 5, "cohorts": [cohort(age=30, retirement_age=67, premium=1200)]},
    "no-capital": {"years": 10, "cohorts": [cohort(capital=0)]},
    "empty-years": {"years": 12, "cohorts": [cohort(age=108, members=2), cohort("b", entry_year=2034)]},
    "names": {"years": 6, "cohorts": [cohort(name, age=85, members=60 - n) for n, name in enumerate(AWKWARD)]},
    "many": many(200, 8),
    "huge": {"years": 3, "cohorts": [cohort(age=90, capital=10**12), cohort("b", age=95, capital=0.01)]},
    "corridor": CORRIDOR
    | {"years": 8, "market": CRASH, "cohorts": [cohort(), cohort("b", age=50, retirement_age=67, premium=2000)]},
    "corridor-of-savers": CORRIDOR | {"years": 2, "cohorts": [cohort(age=50, retirement_age=67, premium=2000)]},
    "unfair": {
        "years": 2,
        "pool": {"rule": "nominal-gain"},
        "cohorts": [cohort(age=85, members=12), cohort(AWKWARD[0], age=85, members=1, capital=2_000_000)],
    },
    "ways-out": {
        "years": 8,
        "pool": {"periods_per_year": 4, "surrender_rate": 0.05, "interest": 0.02},
        "market": {"expected_return": 0.04, "volatility": 0.1, "inflation": 0.02},
        "longevity": {"shocks": [-0.1, -0.1, 0.05, 0, 0, 0, 0, 0]},
        "cohorts": [
            cohort("couples", age=85, spouse={"age": 83, "table": "de-female", "share": 0.6}),
            cohort("back", age=75, death_benefit="money-back"),
            cohort("savers", age=50, retirement_age=67, premium=2000, death_benefit=0.5),
        ],
    },
    "monthly-corridor": {
        "years": 6,
        "pool": {"rule": "corridor", "periods_per_year": 12, "interest": 0.01},
        "corridor": {"safety_threshold": 0.04, "safety_ceiling": 0.1},
        "market": CRASH,
        "cohorts": [cohort(age=80)],
    },
    "options": {
        "years": 8,
        "dynamics": {"rate": 0.05, "accept": [0.8, 0.4]},
        "health": {"onset": 0.1, "excess": 4.0, "fade": 0.1, "deletion_rate": 0.3},
        "cohorts": [cohort(age=80), cohort("b", age=50, retirement_age=67, premium=2000)],
    },
}

STUDIES = {
    "one-cohort": {},
    "one-year": {},
    "nobody-retired": {},
    "names": {},
    "corridor": {},
    "one-member": {"cohorts.members": [1, 10, 100]},
}
"""The pools that are also studied, with what is varied."""
