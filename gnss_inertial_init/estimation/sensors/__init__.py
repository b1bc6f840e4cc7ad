"""What is learned of the sensors: noise, vibration, clipping, drift, rest and jumps."""
