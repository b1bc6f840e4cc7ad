"""Delimited text: folders of CSV files, and EuRoC."""
