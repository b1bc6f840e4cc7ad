"""The method: `initializer` owns the streams, `attempt` one try, and `smoother` each epoch."""
