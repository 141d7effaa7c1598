"""The commands that run on the simulator."""

PANEL = "Try it"
COMMANDS = {"demo": "_demo", "simulate": "_simulate"}
