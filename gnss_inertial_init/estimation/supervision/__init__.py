"""The supervisor, which alone decides `initialized`, and the monitors that give it findings."""
