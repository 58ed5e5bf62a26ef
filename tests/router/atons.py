from msgspec.structs import replace

from protocol.snme import Aton

NOW_MS = 1_717_243_200_000
UNLIT = "159 NYGRUND N BUOY UNLIT"
_BUOY = Aton("a", 992761159, 20, "Nygrund N buoy", 59.5, 24.5, None, False, 0xE2, False, 2, "")


def aton(id="a", **changes):
    return replace(_BUOY, id=id, **changes)
