"""Format 2, which new ledgers have: periods, every way out of a pool, and state that the chain keeps as a hash."""
