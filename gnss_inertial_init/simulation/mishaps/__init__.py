"""What links, clocks and receivers do to a stream of measurements, simulated or real."""
