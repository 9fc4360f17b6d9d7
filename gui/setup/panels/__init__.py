"""Parts of the sections."""
