"""An epoch: one fix, and what the IMU felt before and around it."""
