"""What the user has chosen, and one round trip that changes and draws it."""
