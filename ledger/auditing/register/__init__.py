"""The checks of a register in format 2. They share one pass over it, a period at a time."""
