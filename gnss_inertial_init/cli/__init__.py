"""The `gnss-inertial-init` command: one module a subcommand."""

import sys

_report = sys.excepthook
# Ctrl-C may come while the modules still load, before `main` can catch it.
sys.excepthook = lambda kind, *rest: None if kind is KeyboardInterrupt else _report(kind, *rest)
