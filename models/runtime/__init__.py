"""Time limits and caches, for code that many users' threads share."""
