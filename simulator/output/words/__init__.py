"""Words and figures for people to read. Start with wording.py.

en/ and de/ hold all that the board paper and the letters say, and wording.py reads them. english.py writes
figures for the reports of runs and studies, which are in English only.
"""
