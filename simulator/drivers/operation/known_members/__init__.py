"""Takes what a settlement's members file says about members who are in the books already.

Start with `take_known` in `updates.py`: a saver's premium and retirement are acted on, and any other cell must agree
with the books. `entry_terms.py` compares what was fixed at entry, and `rows.py` sets each row beside the books.
"""

from simulator.drivers.operation.known_members.updates import Past, has_died, take_known

__all__ = ["Past", "has_died", "take_known"]
