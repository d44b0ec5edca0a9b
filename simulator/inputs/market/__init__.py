"""Reads [market] and [portfolios]. Start with `build_market` in `funds.py`.

`returns.py` reads a file of returns or of inflation, and `rate_units.py` tells in which unit its figures are.
"""
