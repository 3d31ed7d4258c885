"""Results as tables, JSON objects and text. Reached through the results' own methods."""
