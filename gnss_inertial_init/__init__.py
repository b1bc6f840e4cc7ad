"""Initializes a vehicle's state from an IMU and GNSS position fixes alone."""

__version__ = "0.1.0"
