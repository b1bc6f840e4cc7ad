"""The paper's position experiments, its published figures, and the pictures of both."""
