"""The web server: the application, its routes, background jobs and settings."""
