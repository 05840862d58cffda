"""The two engines that run a pass of restricted DP. They give the same results."""
