"""Turns a list of payments into transfers to named payees, and those into a file for the bank."""
