"""What the database holds at most. Light enough for the command line to import at start."""

LARGEST_ID = 2**63 - 1
LARGEST_PAGE = 2**31 - 1
LONGEST_BATCH = 200
