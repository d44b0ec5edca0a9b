"""Takes what a settlement's members file says about members who are in the books already.

Start with `take_known` in `updates.py`: a saver's premium and retirement are acted on, and any other cell must agree
with the books. `entry_terms.py` compares the terms that only an amendment changes, and `amendments.py` changes them.
`retirements.py` plans first pensions, `rows.py` sets each row beside the books, and `spellings.py` finds a known member
behind a garbled name.
"""

from simulator.drivers.operation.known_members.rows import KnownRows
from simulator.drivers.operation.known_members.spellings import refuse_garbled_names
from simulator.drivers.operation.known_members.updates import has_died, take_known

__all__ = ["KnownRows", "has_died", "refuse_garbled_names", "take_known"]
