# What flies. Every parameter has a default that suits any receiver; these describe your vehicle.
/**:
  ros__parameters:
    imu:
      mounting_rpy_deg: [0.0, 0.0, 0.0]  # the IMU in base_link
    gnss:
      lever_arm: [0.0, 0.0, 0.0]  # m, from the IMU to the antenna, in the IMU's axes
      origin: [0.0, 0.0, 0.0]  # latitude, longitude, altitude; zeros take the first fix
      delay: 0.0  # s; it is estimated from here
    gate:
      heading_sigma_deg: 5.0
