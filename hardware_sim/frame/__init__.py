"""The simulated load frame: its controller, actuator and digitizer."""
