"""Finds the places on the globe that cannot be right, as a geocoder or a typist leaves them."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from dpframe.io import EARTH_RADIUS, Array

AT_SEA = 300
"""In km: no land lies this near to latitude and longitude 0."""
ASTRAY, OVERSEAS = 150, 3000
"""In km from the middle of the stops: beyond the first, a slip of the pen may explain a place, and beyond the second,
no vehicle would go."""


def failed_geocodes(points: Array, depots: Collection[int], *, trusted: bool) -> Iterator[tuple[int, str]]:
    """Each such row of (longitude, latitude), and why. If far places are ``trusted``, only 0, 0 is refused."""
    null = np.isin(points[:, 0], (0, 1, -1)) & (points[:, 0] == points[:, 1])
    if not points.any() and len(points) > 1:
        yield 0, "every place lies at latitude 0 and longitude 0, as if none was geocoded"
    if null.all():
        return
    others = points[~null]
    if null.any() and _km(others, np.zeros(2)).min() > AT_SEA:
        for row in np.flatnonzero(null).tolist():
            if len(others) > 1 or row not in depots:
                mark = f"{points[row, 0]:g}"
                yield row, f"this lies at latitude {mark} and longitude {mark}, which is how a failed geocode looks"
    if trusted or len(others) < 3:
        return
    middle = others[np.argmax(_on_sphere(others) @ np.median(_on_sphere(others), axis=0))]
    away = _km(points, middle)
    # More than half of the stops lie within it.
    radius = np.sort(away[~null])[len(others) // 2]
    for row in np.flatnonzero((away > max(ASTRAY, 10 * radius)) & ~null).tolist():
        east, north = points[row]
        slips = {
            "its latitude and longitude are swapped": (north, east),
            "its longitude has the wrong sign": (-east, north),
            "its latitude has the wrong sign": (east, -north),
        }
        likely = [slip for slip, point in slips.items() if _km(np.array([point]), middle)[0] <= 4 * radius + 10]
        likely += ["a coordinate is missing"] if 0 in (east, north) else []
        if likely or (len(others) > 3 and away[row] > max(OVERSEAS, 30 * radius)):
            cause = likely[0] if likely else "it was geocoded to another place of that name"
            yield row, f"this lies {away[row]:,.0f} km from most other stops, as if {cause}"


def _on_sphere(points: Array) -> Array:
    east, north = np.radians(points).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _km(points: Array, other: Array) -> Array:
    chords = np.linalg.norm(_on_sphere(points) - _on_sphere(other[None]), axis=1)
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1)))
