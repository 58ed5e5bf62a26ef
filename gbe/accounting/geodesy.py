"""Distances and bearings on the WGS 84 ellipsoid."""

from math import atan2, cos, degrees, hypot, radians, sin, sqrt

from geographiclib.geodesic import Geodesic

_EQUATOR_M: float = Geodesic.WGS84.a
_ECCENTRICITY_2: float = Geodesic.WGS84.f * (2 - Geodesic.WGS84.f)
# This near, a plane is right to a millimetre, and every fix can afford it.
_NEAR_DEG = 0.02


def distance_m(latitude_a: float, longitude_a: float, latitude_b: float, longitude_b: float) -> float:
    return course(latitude_a, longitude_a, latitude_b, longitude_b)[0]


def course(
    latitude_a: float, longitude_a: float, latitude_b: float, longitude_b: float
) -> tuple[float, float]:
    """From a to b: the metres, and the degrees from true north."""
    north_deg, east_deg = latitude_b - latitude_a, longitude_b - longitude_a
    if abs(north_deg) > _NEAR_DEG or abs(east_deg) > _NEAR_DEG:
        line = Geodesic.WGS84.Inverse(latitude_a, longitude_a, latitude_b, longitude_b)
        return float(line["s12"]), float(line["azi1"]) % 360
    middle = radians(latitude_a + north_deg / 2)
    squeeze = 1 - _ECCENTRICITY_2 * sin(middle) ** 2
    across_m = _EQUATOR_M / sqrt(squeeze)
    north_m = radians(north_deg) * across_m * (1 - _ECCENTRICITY_2) / squeeze
    east_m = radians(east_deg) * across_m * cos(middle)
    return hypot(north_m, east_m), degrees(atan2(east_m, north_m)) % 360


def spell_course(latitude_a: float, longitude_a: float, latitude_b: float, longitude_b: float) -> str:
    """Such as "410 m at 070°"."""
    metres, bearing = course(latitude_a, longitude_a, latitude_b, longitude_b)
    distance = f"{metres:.0f} m" if metres < 9999.5 else f"{metres / 1000:.0f} km"
    return f"{distance} at {round(bearing) % 360:03}°"
