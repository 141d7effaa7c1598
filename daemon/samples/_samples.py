"""The part files beside this module."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def sample_file(name: str) -> Path:
    return _FOLDER / f"{name}.toml"


def sample_parts() -> dict[str, str]:
    """Each part's TOML text, by name."""
    return {file.stem: file.read_text(encoding="utf-8") for file in sorted(_FOLDER.glob("*.toml"))}
