"""What people read: results as tables, summaries, pages, charts, the board paper and the members' letters.

Start with run.py. From the top down:

- run.py, study.py and comparison.py have the public classes, and mortality_table.py has the public `table`.
- letters/ writes a member's letter, paper/ the board paper, and summaries/ the lines with which a command ends.
- report/ has the pages of runs and studies, their charts, and the workbook.
- results/ reads a finished folder, and works out the figures that several pages show.
- words/ has a catalogue of texts for each language, and writes numbers, money and dates.
"""
