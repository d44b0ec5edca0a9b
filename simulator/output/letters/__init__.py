"""A member's letter, which explains their statement and can be posted. Start with letter.py.

member_year.py and account.py pick the figures from the statement, and outlook.py names those that it lacks.
past.py and future.py put them into words, envelope.py has all that does not come from the books, and letter.html sets
the pages. The texts are in the catalogues of `output.words`.
"""

from simulator.output.letters.envelope import FUND_TEXTS, Letterhead, Recipient
from simulator.output.letters.letter import frame, letter_text
from simulator.output.letters.member_year import CAUSES, Instalment, MemberYear

__all__ = ["CAUSES", "FUND_TEXTS", "Instalment", "Letterhead", "MemberYear", "Recipient", "frame", "letter_text"]
