"""What a header says: words in many languages, units, and the meanings that they make."""
