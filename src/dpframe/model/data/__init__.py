"""An instance's data: its fields, its tables, and the text that they are read from."""
