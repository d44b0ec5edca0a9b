# pragma version ==0.4.3
"""
@title What a sharing rule may know
@notice A rule is a module beside this one, named as in `ledger.formats.two.records.Rule`. It has the constant
        THE_DEAD_INHERIT, which says whether all who were there at the opening inherit or only what is kept, and the
        function `weight`, which gives an account's claim on the period's estates.
"""


# What an account had at stake in a period, and what came of it.
struct Stake:
    release: uint256  # the share of the capital that was expected not to be kept; for a single life it is q
    grown: uint256  # the capital, after pensions and growth, of all who were there at the opening
    at_risk: uint256  # the part of it that heirs would not take
    kept: uint256
    estate: uint256
