"""Latitude and longitude to and from a local frame, by the azimuthal equidistant projection that PX4 uses."""

from math import asin, atan2, cos, degrees, hypot, radians, sin

from drivers.data.pose import GeoPoint, Vector

EARTH_RADIUS_M = 6_371_000.0  # PX4's sphere


def to_local(origin: GeoPoint, point: GeoPoint) -> Vector:
    """North, east and down of `point` from `origin`."""
    lat0, lat = radians(origin.latitude_deg), radians(point.latitude_deg)
    lon = radians(point.longitude_deg - origin.longitude_deg)
    north = cos(lat0) * sin(lat) - sin(lat0) * cos(lat) * cos(lon)
    east = cos(lat) * sin(lon)
    sine = hypot(north, east)
    arc = atan2(sine, sin(lat0) * sin(lat) + cos(lat0) * cos(lat) * cos(lon))
    scale = EARTH_RADIUS_M * (arc / sine if sine > 0 else 1.0)
    return north * scale, east * scale, origin.altitude_m - point.altitude_m


def to_global(origin: GeoPoint, north_m: float, east_m: float, down_m: float = 0.0) -> GeoPoint:
    """The inverse of `to_local`."""
    lat0 = radians(origin.latitude_deg)
    arc, bearing = hypot(north_m, east_m) / EARTH_RADIUS_M, atan2(east_m, north_m)
    lat = asin(max(-1.0, min(1.0, sin(lat0) * cos(arc) + cos(lat0) * sin(arc) * cos(bearing))))
    lon = atan2(sin(bearing) * sin(arc), cos(lat0) * cos(arc) - sin(lat0) * sin(arc) * cos(bearing))
    return GeoPoint(degrees(lat), (origin.longitude_deg + degrees(lon) + 180) % 360 - 180, origin.altitude_m - down_m)
