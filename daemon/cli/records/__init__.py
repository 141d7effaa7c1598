"""The commands that keep recipes and find past scans."""

PANEL = "Recipes and records"
COMMANDS = {
    "recipe": "_recipe",
    "list": "_scans",
    "lot": "_lot",
    "fetch": "_scans",
    "reevaluate": "_reevaluate",
    "pin": "_scans",
    "backup": "_backup",
}
