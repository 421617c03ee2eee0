"""LDROBOT LD06, LD19 and STL-27L: bytes to samples, and the serial device around that."""
