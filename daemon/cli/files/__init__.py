"""The commands that work with files."""

PANEL = "Work with files"
COMMANDS = {
    "part": "_part",
    "beam": "_beam",
    "reconstruct": "_reconstruct",
    "report": "_report",
    "export": "_export",
}
