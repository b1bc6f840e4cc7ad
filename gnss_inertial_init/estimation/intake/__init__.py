"""Screens both streams and puts them on one clock."""
