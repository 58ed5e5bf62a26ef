"""Distances on the WGS 84 ellipsoid."""

from geographiclib.geodesic import Geodesic


def distance_m(latitude_a: float, longitude_a: float, latitude_b: float, longitude_b: float) -> float:
    return float(
        Geodesic.WGS84.Inverse(latitude_a, longitude_a, latitude_b, longitude_b, Geodesic.DISTANCE)["s12"]
    )
