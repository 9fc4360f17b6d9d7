"""What crack cameras and thermal cameras share."""
