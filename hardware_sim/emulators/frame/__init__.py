"""The frame's controller, and the generator and the digitizer that are wired to it."""
