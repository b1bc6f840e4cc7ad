"""The monitors. Each turns data into findings, and none acts on them."""
