"""PX4's and ArduPilot's own logs."""
