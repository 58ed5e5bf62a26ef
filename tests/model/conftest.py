import pytest

pytest.register_assert_rewrite(
    "tests.model.properties",
    "tests.model.machine",
    "tests.model.operations",
    "tests.model.register_operations",
)

from tests.model.centre import Centre  # noqa: E402


@pytest.fixture
def new_centre(postgres):
    centres = []

    def make(now):
        centres.append(Centre(postgres, now))
        return centres[-1]

    yield make
    for centre in centres:
        centre.close()
