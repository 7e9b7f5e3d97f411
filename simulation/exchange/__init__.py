"""Scenarios and results in the formats that leave the program."""
