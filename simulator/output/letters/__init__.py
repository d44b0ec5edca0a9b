"""A member's letter of one page, which explains their statement. Start with letter.py.

member_year.py picks the figures from the statement, letter.py puts them into words, and letter.html sets the page.
The texts are in the catalogues of `output.words`.
"""

from simulator.output.letters.letter import letter_page
from simulator.output.letters.member_year import CAUSES, Instalment, MemberYear

__all__ = ["CAUSES", "Instalment", "MemberYear", "letter_page"]
