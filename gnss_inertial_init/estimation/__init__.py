"""The method. No ROS and no files."""
