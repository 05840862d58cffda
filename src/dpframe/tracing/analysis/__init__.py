"""What can be read from recorded hooks: ranges, slack and separability."""
