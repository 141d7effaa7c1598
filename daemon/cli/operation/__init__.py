"""The commands that operate the tomograph."""

PANEL = "Operate the tomograph"
COMMANDS = {
    "scan": "_scan",
    "watch": "_scan",
    "status": "_control",
    "list": "_control",
    "pause": "_control",
    "resume": "_control",
    "abort": "_control",
    "home": "_control",
    "calibrate": "_control",
    "fetch": "_control",
}
