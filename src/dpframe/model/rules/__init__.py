"""A problem as a list of rules, each of which is one constraint."""
