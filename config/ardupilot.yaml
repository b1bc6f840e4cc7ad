# For ArduPilot's ap/imu/experimental/data and ap/navsat, over DDS. See docs/integration.md.
/**:
  ros__parameters:
    imu:
      mounting_rpy_deg: [180.0, 0.0, 0.0]  # the samples are forward, right, down
    gnss:
      lever_arm: [0.0, 0.0, 0.0]  # m, from the autopilot to the antenna: forward, right, down
