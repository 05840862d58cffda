"""The loss and the gradient from which a heatmap provider learns to correct the score."""
