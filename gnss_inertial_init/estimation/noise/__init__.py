"""Learns the noise model in flight: the errors of the fixes, the IMU's noise and bias drift."""
