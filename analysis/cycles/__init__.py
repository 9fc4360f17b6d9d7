"""From a stream of samples to one row of measures for each cycle."""
