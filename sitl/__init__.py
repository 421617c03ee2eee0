"""Flying without an aircraft: worlds, physics, emulators and benchmarks."""
