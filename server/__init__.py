"""The web server: the application, its routes, background jobs and settings."""

# First, since it chooses Dash's React version before Dash is imported.
import components  # noqa: F401
