"""The containers of bags, walked once for their few useful numbers."""
