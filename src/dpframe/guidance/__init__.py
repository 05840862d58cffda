"""What steers a pass: neighbours, the graph, heatmaps and policies."""
