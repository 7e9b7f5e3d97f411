"""Numerics. The page, the command line and the API reach them through `service` alone."""
