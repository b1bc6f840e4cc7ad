# The method of Cerezo and Civera (RA-L 2025), for comparison. It declares at k*, which can come
# while the heading is still unknown: do not fly on it. Needs gtsam 4.3.0 or newer.
# Two aids to convergence that the paper does not have stay on: the closed-form first attitude
# (method.seed) and the search for the heading over the circle (method.heading_search). Neither
# changes the cost function.
/**:
  ros__parameters:
    imu:
      accel_noise: 0.1  # also has to cover the accelerometer bias, which is left out
      gyro_noise: 0.002
      accel_bias_sigma: 0.00001
      accel_bias_walk: 0.0
      gyro_bias_walk: 0.0
      gyro_scale_sigma: 0.0
    gnss:
      delay_sigma: 0.0
      lever_arm_sigma: 0.0
    gate:
      declare_at_trigger: true
    method:
      window: 100
      short_window: 100
      paper_terms: true
      learn_gnss_noise: false
      follow_vibration: false
      learn_gyro_grade: false
      use_rest: false
      robust: false
      learn_drift: false
      solve_interval: 0.0
