"""What each way out of a pool costs: the annuity factors of single lives, death benefits, money back and couples.

All factors count instalments. They have an axis for the levels of mortality, which has length 1 for a single path.
"""
