"""The nearest location, by measuring the way to every one that could be it. SVR 8.3.1."""

import numpy as np

from factory.conformance.reference.declared import Values

_EQUATOR_KM, _FLATTENING = 6378.137, 1 / 298.257223563
_TIE_KM = 0.002


def _position(lat: Values, lon: Values) -> Values:
    """Earth-centred coordinates on the WGS84 ellipsoid, in km."""
    lat, lon, squared = np.radians(lat), np.radians(lon), _FLATTENING * (2 - _FLATTENING)
    normal = _EQUATOR_KM / np.sqrt(1 - squared * np.sin(lat) ** 2)
    across = normal * np.cos(lat)
    return np.stack(
        [across * np.cos(lon), across * np.sin(lon), normal * (1 - squared) * np.sin(lat)]
    )


def nearest(
    to_lat: Values, to_lon: Values, lat: Values, lon: Values, radius_km: float
) -> tuple[Values, Values]:
    """The nearest location of each of a few close places, or -1; and the chord to it in km.

    Of locations within two metres of the nearest, the southernmost counts, then the westernmost.
    """
    reach = radius_km / 100  # in degrees, with room to spare
    close = np.flatnonzero((lat >= to_lat.min() - reach) & (lat <= to_lat.max() + reach))
    eastward = (lon[close] - to_lon[0] + 180) % 360 - 180
    spread = abs((to_lon - to_lon[0] + 180) % 360 - 180).max()
    shrinking = np.cos(np.radians(min(abs(to_lat).max() + reach, 90)))
    close = close[(abs(eastward) - spread) * shrinking <= 2 * reach]
    if not close.size:
        return np.full(to_lat.size, -1), np.full(to_lat.size, np.nan)
    apart = _position(lat[close], lon[close])[:, None] - _position(to_lat, to_lon)[..., None]
    km = np.sqrt((apart**2).sum(axis=0))
    tied = (km <= radius_km) & (km <= km.min(axis=1, keepdims=True) + _TIE_KM)
    southmost = tied & (lat[close] == np.where(tied, lat[close], np.inf).min(axis=1, keepdims=True))
    eastward = (lon[close] - to_lon[:, None] + 180) % 360 - 180
    best = np.where(southmost, eastward, np.inf).argmin(axis=1)
    return np.where(tied.any(axis=1), close[best], -1), km[np.arange(best.size), best]
