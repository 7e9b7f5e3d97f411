"""The web server: the application, its routes, background jobs and settings."""

# First, since it chooses Dash's React version before Dash is imported.
from components import REACT_VERSION  # noqa: F401
