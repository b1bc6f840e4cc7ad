"""Speed and memory, of the library, the commands and the node."""
