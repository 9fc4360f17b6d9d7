"""What keeps a test from doing harm: limits, the safe stop, locks and alarms."""
