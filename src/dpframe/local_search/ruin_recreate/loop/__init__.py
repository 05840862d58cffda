"""The kernels of ruin and recreate. Each problem's lowered hooks fill in the blanks of ``tracing/lowered.py``."""
