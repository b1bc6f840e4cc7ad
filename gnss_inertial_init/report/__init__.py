"""What `replay` prints, writes and draws, and the error measures behind it."""
