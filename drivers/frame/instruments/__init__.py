"""The instruments from which a frame is composed. They work in volts."""
