"""TSPLIB instances, with the extensions of VRPLIB."""
