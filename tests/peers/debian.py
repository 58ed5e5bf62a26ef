"""A small Debian system to install GBE on, and what the installation needs. Both are made once, and kept."""

import hashlib
import shutil
import subprocess
import sys
import tomllib

import platformdirs

from tests.support import needs

CACHE = platformdirs.user_cache_path("gbe-peers")
PACKAGES = "systemd,systemd-sysv,dbus,python3,python3-venv,ca-certificates,procps,iproute2"


def run(*command, input="", check=True, **how):
    done = subprocess.run(list(map(str, command)), input=input, capture_output=True, text=True, **how)
    assert done.returncode == 0 or not check, f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done


def _kept(name, make):
    """Made aside and renamed, so that an interrupted run leaves nothing to be taken for whole."""
    folder, draft = CACHE / name, CACHE / f"{name}.new"
    if not folder.exists():
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        make(draft)
        draft.rename(folder)
    return folder


def _bootstrap(folder):
    # In a mount namespace of its own, so that nothing stays mounted in the folder if it is interrupted.
    debootstrap = [needs.program("debootstrap"), "--variant=minbase", f"--include={PACKAGES}"]
    run("unshare", "--mount", *debootstrap, "bookworm", folder)


def _wheels():
    project, constraints = (
        tomllib.loads((needs.ROOT / "pyproject.toml").read_text()),
        needs.ROOT / "constraints.txt",
    )
    wanted = project["build-system"]["requires"] + project["project"]["dependencies"]
    digest = hashlib.sha256(repr((wanted, constraints.read_text())).encode()).hexdigest()[:12]
    download = [sys.executable, "-m", "pip", "download", "--only-binary=:all:", "--python-version=3.11"]
    return _kept(f"wheels-{digest}", lambda to: run(*download, "-c", constraints, "--dest", to, *wanted))


def copy_system(folder):
    """A fresh copy of the system. Its pip finds GBE's dependencies with no network."""
    run("cp", "--archive", _kept("bookworm", _bootstrap), folder)
    shutil.copytree(_wheels(), folder / "wheels")
    (folder / "etc/pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")
    return folder


def copy_clone(folder):
    """The project as it stands, with changes that are not committed yet."""
    names = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=needs.ROOT).stdout
    for name in names.split("\0"):
        if (needs.ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(needs.ROOT / name, folder / name)
    return folder


def copy_release(folder, commit):
    folder.mkdir()
    if run("git", "archive", f"--output={folder}.tar", commit, cwd=needs.ROOT, check=False).returncode:
        needs.missing(f"the commit {commit}")
    run("tar", "-xf", f"{folder}.tar", "-C", folder)
    return folder
