import pytest
from msgspec.structs import replace

from gbe.accounting.profile import Profile
from gbe.sources.ais.transponder import transponder_session
from protocol.ais.framing import Receiver
from tests.support.sentences import NOON, aid

BUOY = Profile(0, 59.5, 24.5, True, "night", ((0,),), False, 630_000, 50)


@pytest.mark.parametrize(
    ("device", "second", "flag", "latitude", "verdict"),
    [
        (1, 60, 0, 59.5, None),
        (7, 60, 0, None, None),
        (7, 61, 0, None, None),
        (7, 63, 0, None, "NOFIX"),
        (7, 5, 0, None, "IN"),
        (7, 5, 1, None, "OUT"),
    ],
)
def test_a_surveyed_position_is_no_fix_and_a_valid_flag_still_counts(device, second, flag, latitude, verdict):
    heard = Receiver().read(aid(device=device, second=second, flag=flag))
    [report] = transponder_session(1, BUOY, heard.message, heard.sentences, NOON * 1000).reports
    assert (report.latitude, report.position) == (latitude, verdict)


def test_the_verdict_is_kept_although_the_register_calls_the_aid_fixed():
    heard = Receiver().read(aid(device=7, second=5, flag=1))
    session = transponder_session(
        1, replace(BUOY, floating=False), heard.message, heard.sentences, NOON * 1000
    )
    assert (session.position, session.reports[0].position) == ("OUT", "OUT")
