"""The Explore tab: the time series, the phase plot, the bifurcations and the equilibria."""
