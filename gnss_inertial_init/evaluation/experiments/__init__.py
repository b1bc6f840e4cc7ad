"""One module for each family of tables that `evaluate` prints."""
