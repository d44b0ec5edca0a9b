"""Reads files of facts about members, and refuses those that cannot have happened.

The kinds of fact are described in `simulator/scenario/facts.py`. Start with `history.py`, which shows the whole way:

- `rows.py` reads who, what and when from the file.
- `placing.py` says when each fact takes effect.
- `known.py` is the view of the members that a scenario or an operated pool supplies.
- `validator.py` holds the facts against that view. It serves histories and operated pools alike.
"""
