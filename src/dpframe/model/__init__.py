"""What a plugin's author writes against."""
