"""Numerics. Programs reach them through `service`."""
