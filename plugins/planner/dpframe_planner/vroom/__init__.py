"""VROOM's JSON: ``reader`` makes an instance of a request, and ``response`` answers it."""
