"""Runs methods on the protocols' inputs, and scores them."""
