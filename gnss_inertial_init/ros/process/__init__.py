"""What the node's process is given and keeps: arguments, log, saved origin, headings by hand."""
