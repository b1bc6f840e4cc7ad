"""What flies the node for the demo, the tests and the benchmarks."""
