"""The frame's samples: read, checked, and reduced to cycles."""
