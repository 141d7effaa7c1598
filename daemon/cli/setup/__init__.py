"""The commands that set up and run the service."""

PANEL = "Set up and run the service"
COMMANDS = {
    "install": "_install",
    "config": "_config",
    "doctor": "_doctor",
    "keys": "_keys",
    "serve": "_serve",
    "web": "_web",
}
