"""The figures that Cerezo and Civera (RA-L 2025) report."""

# By GNSS sigma: the mean and deviation of position error with absolute, then baseline residuals.
RESIDUAL_KINDS = {
    0.2: ((0.05, 0.01), (0.05, 0.01)),
    1.0: ((0.53, 0.03), (0.51, 0.04)),
    2.0: ((1.64, 0.08), (1.44, 0.08)),
}

# k*, and position error with global residuals from the outset and from k*.
ACTIVATION = {
    "MH_01": (11, 0.058, 0.057),
    "MH_02": (12, 0.051, 0.049),
    "MH_03": (15, 0.051, 0.040),
    "MH_04": (21, 0.044, 0.043),
    "MH_05": (9, 0.049, 0.050),
    "V1_01": (20, 0.048, 0.046),
    "V1_02": (10, 0.041, 0.040),
    "V1_03": (30, 0.053, 0.052),
    "V2_01": (21, 0.051, 0.050),
    "V2_02": (10, 0.061, 0.057),
    "V2_03": (12, 0.042, 0.040),
    "sports_field": (19, 0.52, 0.50),
    "complex_environment": (49, 0.52, 0.50),
    "urban_driving": (10, 0.54, 0.53),
}

# MARS-LVIG: heading error in degrees, then gyro bias error in rad/s, of EKF, RA-JAPE and the paper.
HEADING_AND_BIAS = {
    "airport1": ((1.64, 1.61, 1.59), (0.048, 0.044, 0.040)),
    "airport2": ((1.73, 1.70, 1.68), (0.052, 0.048, 0.044)),
    "airport3": ((1.79, 1.78, 1.75), (0.052, 0.044, 0.045)),
    "island1": ((1.30, 1.31, 1.32), (0.040, 0.040, 0.038)),
    "island2": ((1.41, 1.40, 1.39), (0.040, 0.040, 0.036)),
    "island3": ((1.56, 1.52, 1.50), (0.048, 0.044, 0.040)),
    "town1": ((1.57, 1.54, 1.52), (0.044, 0.044, 0.040)),
    "town2": ((1.66, 1.60, 1.61), (0.048, 0.044, 0.048)),
    "town3": ((1.74, 1.73, 1.70), (0.048, 0.046, 0.045)),
}
