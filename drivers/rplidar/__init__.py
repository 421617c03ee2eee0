"""Slamtec RPLIDAR: bytes to scans, and the serial device around that."""
