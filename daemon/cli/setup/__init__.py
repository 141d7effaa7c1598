"""The commands that set up and run the service."""

PANEL = "Set up and run the service"
COMMANDS = {
    "config": "_config",
    "doctor": "_doctor",
    "keys": "_keys",
    "serve": "_serve",
    "web": "_web",
}
