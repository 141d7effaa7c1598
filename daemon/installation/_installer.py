"""The steps of an installation. Each looks at what is there, so that all can be repeated."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

CONFIGURATION_FILE = Path("/etc/thztomo/thztomo.toml")
DATA_FOLDER = Path("/var/lib/thztomo")

_TEMPLATES = Path(__file__).with_name("templates")
_COMMAND_IN_TEMPLATES = "/opt/thztomo/bin/thztomo"
_COMMAND_LINK = Path("/usr/local/bin/thztomo")
_USERS_FILE = Path("/etc/sysusers.d/thztomo.conf")
_RULES_FILE = Path("/etc/udev/rules.d/70-thztomo.rules")
_UNITS_FOLDER = Path("/etc/systemd/system")
_USER, _DAEMON, _PAGE = "thztomo", "thztomo.service", "thztomo-web.service"
_TOOL_TIMEOUT_S = 300


class InstallationError(Exception):
    """A step failed. Those before it stay done."""


@dataclass(frozen=True, kw_only=True)
class Installer:
    command: Path
    """The `thztomo` that the units will run."""
    root: Path
    dry_run: bool
    tell: Callable[[str], None]

    def install(self) -> bool:
        """Everything on disk, under `root`. Returns whether the configuration is a new one."""
        self._write(_USERS_FILE, _template("thztomo.sysusers"))
        self._run("systemd-sysusers", *self._root_option, _USERS_FILE.name)
        self._make_data_folder()
        self._write(_RULES_FILE, _template(_RULES_FILE.name))
        self._link_command()
        if is_new := not os.path.lexists(self._placed(CONFIGURATION_FILE)):
            self._write(CONFIGURATION_FILE, _template(CONFIGURATION_FILE.name))
        else:
            self.tell(f"keep     {self._placed(CONFIGURATION_FILE)}")
        for unit in (_DAEMON, _PAGE):
            self._install_unit(unit)
        return is_new

    def activate(self) -> None:
        """Tell the running system. What was running is restarted, but never during a scan."""
        self._run("udevadm", "control", "--reload", needed=False)
        subsystems = (f"--subsystem-match={name}" for name in ("tty", "usb-serial"))
        self._run("udevadm", "trigger", *subsystems, needed=False)
        self._run("systemctl", "daemon-reload")
        if self.dry_run:
            self.tell("restart  the units that are running, unless the rig is at work")
            return
        state = _output("systemctl", "show", "--property=ActiveState,StatusText", _DAEMON)
        if "ActiveState=active" in state and "StatusText=idle" not in state:
            self.tell(
                "The rig is at work, so the old version runs on. Once it is idle: "
                f"systemctl restart {_DAEMON} {_PAGE}"
            )
        else:
            self._run("systemctl", "try-restart", _DAEMON, _PAGE)

    @property
    def _root_option(self) -> list[str]:
        return [] if self.root == Path("/") else [f"--root={self.root}"]

    def _placed(self, path: Path) -> Path:
        placed = self.root / path.relative_to("/")
        if not placed.parent.resolve().is_relative_to(self.root):
            raise InstallationError(f"{placed.parent}: a link leads out of {self.root}")
        return placed

    def _install_unit(self, unit: str) -> None:
        """Only a new one is enabled, so that an upgrade leaves off what the lab has turned off."""
        path = self._placed(_UNITS_FOLDER / unit)
        if path.is_symlink() and path.readlink() == Path(os.devnull):
            self.tell(f"keep     {path}, which is masked")
            return
        is_new = not path.exists()
        text = _template(unit).replace(_COMMAND_IN_TEMPLATES, _unit_word(str(self.command)))
        self._write(_UNITS_FOLDER / unit, text)
        if is_new:
            self._run("systemctl", *self._root_option, "enable", unit)

    def _write(self, name: Path, text: str) -> None:
        path = self._placed(name)
        if path.exists() and path.read_bytes() == text.encode():
            self.tell(f"keep     {path}")
            return
        # It may hold a lab's own changes.
        previous = _unused_name(path) if path.exists() else None
        self.tell(
            f"write    {path}" + (f", keeping the old one as {previous.name}" if previous else "")
        )
        if self.dry_run:
            return
        _make_folder(path.parent)
        partial = path.with_name(f".{path.name}.partial")
        partial.write_text(text, encoding="utf-8")
        partial.chmod(0o644)
        if previous:
            shutil.copy2(path, previous)
        partial.replace(path)

    def _make_data_folder(self) -> None:
        folder = self._placed(DATA_FOLDER)
        if os.path.lexists(folder):
            self.tell(f"keep     {folder}")
            return
        self.tell(f"make     {folder}, for the user {_USER}")
        if self.dry_run:
            return
        _make_folder(folder, 0o750)
        # Otherwise systemd hands it over when the daemon first starts.
        with suppress(FileNotFoundError, PermissionError):
            for line in self._placed(Path("/etc/passwd")).read_text(errors="replace").splitlines():
                if line.startswith(f"{_USER}:"):
                    os.chown(folder, *map(int, line.split(":")[2:4]))

    def _link_command(self) -> None:
        link = self._placed(_COMMAND_LINK)
        ours = link.readlink() != self.command if link.is_symlink() else not link.exists()
        if not ours or self.command == _COMMAND_LINK:
            self.tell(f"keep     {link}")
            return
        self.tell(f"link     {link} to {self.command}")
        if not self.dry_run:
            _make_folder(link.parent)
            link.unlink(missing_ok=True)
            link.symlink_to(self.command)

    def _run(self, *words: str, needed: bool = True) -> None:
        if shutil.which(words[0]) is None and (self._root_option or not needed):
            self.tell(f"skip     {shlex.join(words)}: {words[0]} is not installed")
            return
        self.tell(f"run      {shlex.join(words)}")
        try:
            if not self.dry_run:
                _output(*words)
        except InstallationError as error:
            if needed:
                raise
            self.tell(f"warning: {error}")


def _output(*words: str) -> str:
    try:
        done = subprocess.run(words, capture_output=True, text=True, timeout=_TOOL_TIMEOUT_S)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InstallationError(f"`{shlex.join(words)}` failed: {error}") from error
    if done.returncode:
        raise InstallationError(f"`{shlex.join(words)}` failed: {done.stderr.strip()}")
    return done.stdout


def _template(name: str) -> str:
    return (_TEMPLATES / name).read_text(encoding="utf-8")


def _unit_word(path: str) -> str:
    if not path.isprintable() or set(path) & set("\"'\\$"):
        raise InstallationError(f"systemd cannot run {path!r}; install to a plainer path")
    word = path.replace("%", "%%")
    return f'"{word}"' if " " in word else word


def _unused_name(path: Path) -> Path:
    number = 1
    while os.path.lexists(name := path.with_name(f"{path.name}.old{number}")):
        number += 1
    return name


def _make_folder(folder: Path, mode: int = 0o755) -> None:
    """Whatever the umask, since the services' users must get in."""
    if not folder.exists():
        _make_folder(folder.parent)
        folder.mkdir()
        folder.chmod(mode)
