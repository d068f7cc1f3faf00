"""The four papers' claims, the runs that test them, and the table of verdicts."""
