"""The specimen: its stress, loops, cracks and heat."""
