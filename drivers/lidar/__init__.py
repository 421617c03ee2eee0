"""What every kind of lidar shares: the models, the one protocol, the serial port, and samples to timed turns."""
