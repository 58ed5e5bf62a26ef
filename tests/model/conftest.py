import pytest

from tests.model.centre import Centre


@pytest.fixture
def new_centre(postgres):
    centres = []

    def make(now):
        centres.append(Centre(postgres, now))
        return centres[-1]

    yield make
    for centre in centres:
        centre.close()
