"""A heading source: audited against the gyro and the motion, and kept out of the graph."""
