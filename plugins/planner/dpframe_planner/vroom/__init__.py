"""VROOM's JSON: ``schema`` and ``request`` read it, ``modelling`` makes an instance, and ``response`` answers."""
