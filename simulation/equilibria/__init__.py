"""R0, the equilibria, their stability, and how they move with a parameter."""
