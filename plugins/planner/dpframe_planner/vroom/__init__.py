"""VROOM's JSON: ``request`` reads it, ``modelling`` states it as a problem, and ``response`` answers it."""
