# For MAVROS's imu/data_raw and global_position/raw/fix. See docs/integration.md.
/**:
  ros__parameters:
    imu:
      mounting_rpy_deg: [0.0, 0.0, 0.0]  # MAVROS has already turned the samples into base_link
    gnss:
      lever_arm: [0.0, 0.0, 0.0]  # m, from the autopilot to the antenna: forward, left, up
      sigma: 1.5  # m; used only while the autopilot reports neither accuracy nor DOP
    output:
      map_frame: gnss_map  # MAVROS's `map` has the autopilot's origin and the autopilot's heading
