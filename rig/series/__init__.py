"""One plan and a table of specimens, tested one after another."""
