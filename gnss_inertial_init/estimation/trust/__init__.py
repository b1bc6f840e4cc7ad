"""The gate: whether the estimate can be trusted and, if not, why."""
