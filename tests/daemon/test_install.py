"""Always under a root folder of the test's own."""

import os
import shutil
from pathlib import Path

import pytest

from testbed.lab import thztomo
from thztomo.daemon.configuration import read_configuration
from thztomo.daemon.installation import InstallationError, Installer, hidden_from_service

SYSTEMD = Path(__file__).parents[2] / "systemd"
UNITS = "etc/systemd/system"


def installer(root, said=None, command="/opt/thztomo/bin/thztomo"):
    tell = (lambda _: None) if said is None else said.append
    return Installer(command=Path(command), root=root, dry_run=False, tell=tell)


def contents(root):
    return {path: (path.lstat().st_mtime_ns, path.lstat().st_size) for path in root.rglob("*")}


@pytest.fixture
def fake_tools(tmp_path_factory, monkeypatch):
    """The only programs on the path. They note their calls, and systemctl shows a state."""
    folder = tmp_path_factory.mktemp("tools")
    for name in ("systemctl", "systemd-sysusers", "udevadm"):
        script = (
            f'#!/bin/sh\necho "{name} $*" >> {folder}/calls\necho "$STATE"\nexit ${{CODE:-0}}\n'
        )
        (folder / name).write_text(script)
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(folder))
    return folder / "calls"


def test_a_dry_run_names_each_step_and_the_real_one_takes_them(tmp_path):
    root = tmp_path / "root"
    dry = thztomo("install", "--root", root, "--dry-run")
    assert not root.exists()
    real = thztomo("install", "--root", root, umask=0o077)
    assert (dry.returncode, real.returncode) == (0, 0), real.stderr
    assert dry.stdout.splitlines()[:-1] == real.stdout.splitlines()
    command = (root / "usr/local/bin/thztomo").readlink()
    assert os.access(command, os.X_OK)
    assert f"ExecStart={command} serve " in (root / UNITS / "thztomo.service").read_text()
    assert read_configuration(root / "etc/thztomo/thztomo.toml").rig
    modes = {"etc/thztomo": 0o755, "etc/thztomo/thztomo.toml": 0o644, "var/lib/thztomo": 0o750}
    assert {name: (root / name).stat().st_mode & 0o777 for name in modes} == modes
    if shutil.which("systemd-sysusers") and shutil.which("systemctl"):
        assert "thztomo:" in (root / "etc/passwd").read_text()
        assert "dialout" in (root / "etc/group").read_text()
        assert (root / UNITS / "multi-user.target.wants/thztomo-web.service").is_symlink()


def test_repeating_it_renews_the_units_and_loses_nothing_of_the_labs(tmp_path, fake_tools):
    assert installer(tmp_path).install()
    rules = tmp_path / "etc/udev/rules.d/70-thztomo.rules"
    assert rules.read_text() == (SYSTEMD / rules.name).read_text()
    before = contents(tmp_path)
    assert not installer(tmp_path).install()
    assert contents(tmp_path) == before

    labs = ["etc/thztomo/thztomo.toml", "var/lib/thztomo/store.sqlite"]
    for name in (*labs, f"{UNITS}/thztomo.service"):
        (tmp_path / name).write_text("ours")
    (page := tmp_path / UNITS / "thztomo-web.service").unlink()
    page.symlink_to(os.devnull)
    fake_tools.unlink()
    installer(tmp_path, command="/opt/new 100%/bin/thztomo").install()
    for name in (*labs, f"{UNITS}/thztomo.service.old1"):
        assert (tmp_path / name).read_text() == "ours"
    unit = (tmp_path / UNITS / "thztomo.service").read_text()
    assert 'ExecStart="/opt/new 100%%/bin/thztomo" serve' in unit
    assert page.is_symlink()
    assert "enable" not in fake_tools.read_text()


@pytest.mark.parametrize(
    ("state", "restarts"),
    [
        ("ActiveState=active\nStatusText=idle", True),
        ("ActiveState=active\nStatusText=scanning", False),
        ("ActiveState=inactive\nStatusText=", True),
    ],
)
def test_an_upgrade_never_breaks_into_a_scan(tmp_path, fake_tools, monkeypatch, state, restarts):
    monkeypatch.setenv("STATE", state)
    said = []
    installer(tmp_path, said).activate()
    calls = fake_tools.read_text()
    assert "udevadm control --reload" in calls
    assert "systemctl daemon-reload" in calls
    assert ("try-restart" in calls) == restarts
    assert ("The rig is at work" in said[-1]) != restarts


def test_a_tool_that_fails_is_named(tmp_path, fake_tools, monkeypatch):
    monkeypatch.setenv("CODE", "1")
    with pytest.raises(InstallationError, match=r"`systemd-sysusers --root=.* failed"):
        installer(tmp_path).install()


def test_nothing_is_written_through_a_link_that_leaves_the_root(tmp_path, fake_tools):
    for name in ("root", "outside"):
        (tmp_path / name).mkdir()
    (tmp_path / "root/etc").symlink_to(tmp_path / "outside")
    with pytest.raises(InstallationError, match="a link leads out"):
        installer(tmp_path / "root").install()
    assert not contents(tmp_path / "outside")


def test_an_installation_in_a_home_folder_is_out_of_the_services_reach():
    cause = hidden_from_service(Path("/home/nobody-here/.venv/bin/thztomo"))
    assert cause == "the command lies in /home, which the units hide"
