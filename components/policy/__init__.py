"""Quarantine policy: a real disease, a policy against it, and what that achieves."""
