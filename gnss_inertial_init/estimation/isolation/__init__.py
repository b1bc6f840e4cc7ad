"""Fault isolation: fits the fixes to the IMU under each fault hypothesis, without the graph."""
