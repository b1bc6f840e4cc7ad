"""What is learned of the sensors: noise, vibration, rest and jumps."""
