"""What the node's process needs besides rclpy: its arguments, log and saved origin."""
