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


def within(
    to_lat: Values, to_lon: Values, lat: Values, lon: Values, radius_km: float
) -> tuple[Values, Values, Values]:
    """Every pair of one of a few close places and a location in reach, with their chord in km."""
    reach = radius_km / 100  # in degrees, with room to spare
    close = np.flatnonzero((lat >= to_lat.min() - reach) & (lat <= to_lat.max() + reach))
    eastward = (lon[close] - to_lon[0] + 180) % 360 - 180
    spread = abs((to_lon - to_lon[0] + 180) % 360 - 180).max()
    shrinking = np.cos(np.radians(min(abs(to_lat).max() + reach, 90)))
    close = close[(abs(eastward) - spread) * shrinking <= 2 * reach]
    if not close.size:
        return close, close, np.empty(0)
    apart = _position(lat[close], lon[close])[:, None] - _position(to_lat, to_lon)[..., None]
    km = np.sqrt((apart**2).sum(axis=0))
    place, location = np.nonzero(km <= radius_km)
    return place, close[location], km[place, location]


def nearest_of(km: Values, lat: Values, lon: Values) -> int:
    """The nearest of some locations. Within two metres the southernmost, then the westernmost."""
    tied = np.flatnonzero(km <= km.min() + _TIE_KM)
    eastward = (lon[tied] - lon[tied[0]] + 180) % 360 - 180
    return int(tied[np.lexsort((eastward, lat[tied]))[0]])


def nearest(to_lat: float, to_lon: float, lat: Values, lon: Values, radius_km: float) -> int | None:
    """The nearest location of a place, if it has one within the radius."""
    _, location, km = within(np.array([to_lat]), np.array([to_lon]), lat, lon, radius_km)
    return int(location[nearest_of(km, lat[location], lon[location])]) if km.size else None
