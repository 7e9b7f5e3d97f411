"""Rates as formulas: their grammar, derivatives, compiled programs and typeset forms."""
