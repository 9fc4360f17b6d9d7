"""What simulated instruments have in common, and the sensors."""
