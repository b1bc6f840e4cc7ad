"""The `gnss-inertial-init` command: one module a subcommand."""
