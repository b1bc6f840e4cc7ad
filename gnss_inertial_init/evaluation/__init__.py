"""Simulated flights, error measures, rival methods and the experiments that compare them."""
