"""`python -m tontine`, for a machine whose PATH does not have the command."""

from simulator.__main__ import command

if __name__ == "__main__":
    raise SystemExit(command())
