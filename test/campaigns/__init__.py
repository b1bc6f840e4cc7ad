"""Runs that are judged as passed or failed: a slice by pytest, and all by `make campaigns`."""
