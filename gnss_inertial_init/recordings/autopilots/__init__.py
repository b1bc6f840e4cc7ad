"""The logs of flight controllers and of their ground stations."""
