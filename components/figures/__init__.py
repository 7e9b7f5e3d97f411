"""Figures as pure functions. They are plain dictionaries: a `go.Figure` costs more than a solve."""
