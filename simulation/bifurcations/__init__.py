"""How the equilibria move with a parameter, and the cycles that take their place."""
