"""Format 1, which tontine 1.0.0 wrote. It is only read, and what it means must never change."""
