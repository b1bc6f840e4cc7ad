"""Finds the epochs that need other factors than the rest: outlying fixes and standstill."""
