"""Local search for any single sequence: blocks are moved, swapped and reversed, and the hooks judge the result."""
