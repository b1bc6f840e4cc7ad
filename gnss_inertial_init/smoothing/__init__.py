"""A stretch of flight in hindsight: all of its epochs at once, in the estimator's own graph."""
