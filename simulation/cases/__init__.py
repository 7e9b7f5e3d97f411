"""Real case data: reading it as people publish it, and fitting a model to it."""
