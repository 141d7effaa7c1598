import pytest
from typer.testing import CliRunner

from thztomo.daemon.cli._app import GROUPS, _build_app


@pytest.mark.parametrize("command", ["", *(name for group in GROUPS for name in group.COMMANDS)])
def test_switches_show_no_type(command):
    result = CliRunner().invoke(_build_app(command), [*command.split(), "--help"])
    assert result.exit_code == 0
    assert "--help" in result.output
    assert "<bool>" not in result.output
