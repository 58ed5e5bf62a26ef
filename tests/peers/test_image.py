"""Building the Dockerfile and running the image, with Buildah, which needs no daemon.

The base is the small Debian system under the name that the Dockerfile asks for, so no registry is needed.
"""

import json
import os
import re
import shlex
import shutil

import pytest

from tests.peers import debian
from tests.support import needs


@pytest.fixture
def buildah(tmp_path):
    storage = tmp_path / "images"
    command = [
        needs.program("buildah"),
        "--storage-driver=vfs",
        f"--root={storage}",
        f"--runroot={storage}/run",
    ]
    environment = os.environ | {"BUILDAH_ISOLATION": "chroot"}
    # Each call has a network of its own, which leads nowhere.
    alone = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "-"]
    yield lambda *arguments: debian.run(*alone, *command, *arguments, env=environment).stdout.strip()
    shutil.rmtree(storage, ignore_errors=True)


def test_the_image_builds_serves_as_its_own_user_and_passes_its_health_check(
    buildah, debian_system, tmp_path
):
    clone = debian.copy_clone(tmp_path / "clone")
    [base] = set(re.findall(r"^FROM (\S+)", (clone / "Dockerfile").read_text(), re.MULTILINE))
    (debian_system / "usr/local/bin/python").symlink_to("/usr/bin/python3")
    draft = buildah("from", "scratch")
    buildah("add", draft, debian_system, "/")
    buildah("config", "--env=PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", draft)
    buildah("commit", "--rm", draft, base)
    buildah("bud", "--pull-never", "--format=docker", "--tag=gbe", clone)

    image = json.loads(buildah("inspect", "--type=image", "gbe"))["Docker"]["config"]
    health_check = shlex.join(image["Healthcheck"]["Test"][1:])
    trial = f"""
        id -un
        if {health_check}; then exit 1; fi
        {shlex.join(image["Entrypoint"] + image["Cmd"])} >&2 &
        timeout 300 sh -c 'until gbe check; do sleep 1; done' | tail -n 1
        {health_check}
        gbe register add 1 --latitude 59 --longitude 24 >&2
        gbe sql 'select number, state from gbe.aton_status' --format csv | tail -n 1
        kill $! && wait $!
    """
    user, check, aid = buildah("run", buildah("from", "--pull-never", "gbe"), "sh", "-ec", trial).splitlines()
    assert (user, check[:15], aid) == ("gbe", "GBE OK - active", "1,never_heard")
