"""The Data tab: reading case counts, laying them over the model, and fitting."""
