"""The table of all tests, on the Start page."""
