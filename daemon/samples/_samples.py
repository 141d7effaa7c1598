"""The part files beside this module."""

from importlib.resources import files


def sample_parts() -> dict[str, str]:
    """Each part's TOML text, by name."""
    return {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8")
        for file in sorted(files(__package__).iterdir(), key=lambda file: file.name)
        if file.name.endswith(".toml")
    }
