"""What `calibrate` finds, and what its file does for another flight."""
