"""Reads files of facts about members, and refuses those that cannot have happened.

The kinds of fact are described in `simulator/scenario/facts.py`. Start with `history.py`, which shows the whole way:

- `rows.py` reads who, what and when from the file, and `money.py` how much.
- `placing.py` says when each fact takes effect.
- `known.py` is the view of the members that a scenario or an operated pool supplies.
- `endings.py` says which death or surrender stands at the time of each row.
- `validator.py` holds the facts against that view. It serves histories and operated pools alike.
  `own_rules.py` has its checks of single kinds.

What only the books can judge, such as more than the capital, is refused in `simulator/settlement/refused.py`.
"""
