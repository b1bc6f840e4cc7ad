"""What a ROS process is given and keeps: arguments, network, log, origin, headings by hand."""
