"""Distances between latitudes and longitudes."""

import numpy as np

from taproute.arrays import Floats

_EARTH_RADIUS_KM = 6371.0


def to_cartesian_km(coordinates: Floats) -> Floats:
    """[..., 3] points in km from the Earth's centre, given [..., 2] latitudes and longitudes.

    Within a city, the straight distance between two such points is the distance over the ground.
    """
    latitude, longitude = np.moveaxis(np.radians(coordinates), -1, 0)
    axes = (
        np.cos(latitude) * np.cos(longitude),
        np.cos(latitude) * np.sin(longitude),
        np.sin(latitude),
    )
    return _EARTH_RADIUS_KM * np.stack(axes, axis=-1)
