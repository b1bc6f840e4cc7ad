"""Speed and memory, of the estimator alone and of the node."""
