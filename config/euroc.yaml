# For EuRoC as `replay`, `play` and `convert` give it. See docs/recordings.md.
# The body frame is left as the IMU's (x up), which is the frame of the dataset's ground truth.
/**:
  ros__parameters:
    imu:  # the ADIS16448, from the dataset's sensor.yaml
      gyro_noise: 0.00016968
      gyro_bias_walk: 0.000019393
      accel_noise: 0.002
      accel_bias_walk: 0.003
    gnss:  # made fixes have no delay, and their lever arm is exact
      delay_sigma: 0.0
      lever_arm_sigma: 0.0
