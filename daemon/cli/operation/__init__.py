"""The commands that operate the tomograph."""

PANEL = "Operate the tomograph"
COMMANDS = {
    "inspect": "_inspect",
    "scan": "_scan",
    "gauge": "_gauge",
    "watch": "_scan",
    "status": "_control",
    "loaded": "_control",
    "pause": "_control",
    "resume": "_control",
    "abort": "_control",
    "home": "_control",
    "calibrate": "_control",
}
