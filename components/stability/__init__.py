"""The Stability tab: near each equilibrium, at the threshold, and far from both."""
