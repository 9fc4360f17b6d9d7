"""From what the instruments give to records."""
