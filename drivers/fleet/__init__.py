"""The signed link between vehicles and consoles. Only `link` and `endpoint` do I/O."""
