"""Isolation, tracing, quarantine and tests for a real disease, as a branching process."""
