# For PX4's own topics, over uXRCE-DDS. It needs px4_msgs. See docs/integration.md.
/**:
  ros__parameters:
    input:
      source: px4  # the samples are turned to forward, left, up, so the mounting stays zero
    gnss:
      lever_arm: [0.0, 0.0, 0.0]  # m, from the autopilot to the antenna: forward, left, up
