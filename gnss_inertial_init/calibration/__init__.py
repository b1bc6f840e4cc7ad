"""From the logs of a vehicle's flights to its parameter file. Begin at `procedure.calibrate`."""
