# For MARS-LVIG as `replay`, `play` and `convert` give it: they have already turned g into m/s^2
# and GPS time into UTC. Not tried on a real bag. See docs/recordings.md.
# The body frame is left as the Livox IMU's (x down), since its mounting is not published.
/**:
  ros__parameters:
    imu:
      accel_scale: 1.0  # 9.80665 if the node hears the Livox driver's own topic
    gnss:
      lever_arm_sigma: 0.3  # m; not published
      delay: 0.0  # s; 18.0 if the node hears the u-blox driver's own topic
      sigma: 0.1  # m; for DJI's RTK position, which reports no accuracy
