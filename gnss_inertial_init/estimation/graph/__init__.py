"""The window of variables and factors: its first guess, prior, solver and trigger."""
