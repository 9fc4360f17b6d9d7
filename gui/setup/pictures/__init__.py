"""What Set-up draws."""
