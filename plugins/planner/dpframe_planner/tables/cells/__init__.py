"""A file or a sheet as columns of cells, and the numbers, times and coordinates in them."""
