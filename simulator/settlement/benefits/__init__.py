"""What each way out of a pool costs: the annuity factors of single lives, death benefits, money back and couples.

Start with `lives`. `spouse` combines its factors for couples, and `money_back` prices that guarantee.
All factors count instalments. They have an axis for the levels of mortality, which has length 1 for a single path.
"""
