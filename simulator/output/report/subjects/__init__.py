"""The subjects of a page. Each gives its section, or None where the run or study does not have that subject.

bands.py and cuts.py are a study's, assumptions.py ends both kinds of page, and the others are a run's. Start with
ledger.py, which is short.
"""
