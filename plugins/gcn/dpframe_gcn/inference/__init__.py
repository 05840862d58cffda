"""From a problem and a checkpoint to what the search takes."""
