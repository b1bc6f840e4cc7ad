"""The estimate as the smoother hands it out, and as the IMU carries it on."""
