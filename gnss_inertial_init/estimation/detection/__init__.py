"""Finds the epochs that need other factors: outlying fixes and headings, and standstill."""
