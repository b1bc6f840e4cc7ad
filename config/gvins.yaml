# For GVINS as `replay`, `play` and `convert` give it: they have already moved the fixes from GPS
# time to the IMU's clock. Not tried on a real bag. See docs/recordings.md.
/**:
  ros__parameters:
    imu:  # an ADIS16448, as in EuRoC, whose figures these are
      mounting_rpy_deg: [-90.0, 0.0, -90.0]  # x right, y down, z forward, like the cameras
      gyro_noise: 0.00016968
      gyro_bias_walk: 0.000019393
      accel_noise: 0.002
      accel_bias_walk: 0.003
    gnss:
      lever_arm_sigma: 0.2  # m; the authors did not calibrate it
      delay: 0.0  # s; 18.0 if the node hears the u-blox driver's own topic
