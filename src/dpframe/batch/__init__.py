"""Work on many instance files: in this process, in several, or on a Dask cluster. Only workers import torch."""
