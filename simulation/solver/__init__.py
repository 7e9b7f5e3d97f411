"""Integrating a scenario, and reading peaks and crossings from the solution."""
