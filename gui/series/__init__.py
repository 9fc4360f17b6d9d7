"""The page on which a series is entered and run."""
