"""A problem as the network sees it: a sparse graph, with numbers for each node and arc."""
