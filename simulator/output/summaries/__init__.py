"""The few lines of plain text with which a run or a study ends. Start with run_summary.py."""
