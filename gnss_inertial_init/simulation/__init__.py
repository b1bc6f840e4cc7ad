"""Flights and sensors with known truth."""
