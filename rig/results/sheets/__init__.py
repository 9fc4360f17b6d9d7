"""Results as tables of words and numbers, for the terminal, the report and spreadsheets."""
