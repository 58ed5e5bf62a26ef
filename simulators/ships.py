"""Ships for the simulated base station to hear."""

import math
from dataclasses import dataclass

from pyais.encode import encode_dict


@dataclass
class Ship:
    """Change its fields at any time. One that does not `answer` never confirms a message 12."""

    mmsi: int
    latitude: float
    longitude: float
    speed_knots: float = 0
    course_degrees: float = 0
    answers: bool = True

    def sail(self, seconds: float) -> None:
        degrees = self.speed_knots * seconds / 3600 / 60
        course = math.radians(self.course_degrees)
        self.latitude = max(-89, min(89, self.latitude + degrees * math.cos(course)))
        eastward = degrees * math.sin(course) / math.cos(math.radians(self.latitude))
        self.longitude = (self.longitude + eastward + 180) % 360 - 180

    def position_report(self) -> bytes:
        fields: dict[str, str | int | float | bytes | bool] = {
            "type": 1,
            "mmsi": self.mmsi,
            "lat": self.latitude,
            "lon": self.longitude,
            "speed": self.speed_knots,
            "course": self.course_degrees,
        }
        return encode_dict(fields, sentence_type="VDM")[0].encode() + b"\r\n"
