"""The Sensitivity tab: what moves R0, and what uncertain values do to the results."""
