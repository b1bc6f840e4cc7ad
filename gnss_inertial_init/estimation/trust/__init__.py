"""The gate that says whether the estimate can be trusted, and the faults that it can name."""
