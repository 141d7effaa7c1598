import re
from pathlib import Path

import pytest

from thztomo.daemon.configuration import EXAMPLE_TOML, read_configuration
from thztomo.recon import InputError

FORMATS = Path(__file__).parents[1] / "data" / "formats"
ACCESS = '[access]\nsecret_key = "a.key_secret"\nwatch = ["keys/b.key"]\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "lab.toml").write_text(text, encoding=encoding)
        return read_configuration(tmp_path / "lab.toml")

    return read


def test_the_example_shows_the_defaults(read):
    example, defaults = read(EXAMPLE_TOML), read("")
    assert (example.service, example.network) == (defaults.service, defaults.network)
    assert example.rig and example.network.address(1) == "tcp://127.0.0.1:1"
    assert read(EXAMPLE_TOML.replace("\n", "\r\n"), "utf-16") == example


def test_the_front_end_may_describe_its_beam(read):
    rig = re.sub(r"(?m)^(beam_waist|polarization).*", "", EXAMPLE_TOML)
    assert (read(rig).rig.beam_waist_mm, read(rig).rig.front_end.polarization) == (None, None)
    beam = 'polarization = "Parallel"\nbeam_waist_mm = 4\nbeam_waist_z_mm = inf'
    described = read(rig + beam).rig
    assert described.beam_waist_mm == 4
    assert described.front_end.polarization == "parallel"
    assert described.front_end.beam_waist_z_mm == float("inf")
    with pytest.raises(InputError, match="beam_waist_mm: differs"):
        read(rig.replace("[rig]", "[rig]\nbeam_waist_mm = 5") + beam)


def test_a_file_of_format_1_is_read():
    configuration = read_configuration(FORMATS / "configuration-1.toml")
    assert configuration.data_folder == Path("/srv/thztomo")
    assert configuration.access.control == (str(FORMATS / "keys" / "operator.key"),)
    assert configuration.rig.translation.travel_mm == (-100, 100)
    assert configuration.rig.translation.allow_homing_outside_travel is None
    assert configuration.rig.front_end.polarization is None


def test_a_file_of_format_2_is_read():
    rig = read_configuration(FORMATS / "configuration-2.toml").rig
    assert (rig.beam_waist_mm, rig.front_end.polarization) == (4.5, "parallel")
    assert rig.axes_in_homing_order == ["rotation", "translation"]
    assert rig.rotation.travel_deg == (-100, 100)
    assert rig.translation.allow_homing_outside_travel is True
    assert rig.rotation.allow_homing_outside_travel is False


def test_a_file_that_states_no_version_is_of_version_1(read):
    text = re.sub(r"(?m)^(format_version|allow_homing).*", "", EXAMPLE_TOML)
    assert read(text).rig.translation.allow_homing_outside_travel is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[service]\nresume = true", "service: unknown key `resume`"),
        ("[service]\nmin_free_mb = -1", "service.min_free_mb: "),
        ('[network]\ncommand_port = "x"', "network.command_port: "),
        ("[network]\nevent_port = 7410", "event_port: must differ"),
        ('[network]\nhost = "lab-pc"', "host: 'lab-pc' is not an IP address"),
        ('[access]\nsecret_key = "a"', "access: list at least one"),
        (EXAMPLE_TOML.replace("sign = 1", "sign = 2"), "rig.translation.sign: "),
        ("format_version = 3\n[new]", "format_version: 3 is for a newer thztomo"),
    ],
)
def test_an_error_names_the_file_and_the_key(read, text, words):
    with pytest.raises(InputError, match=r"lab\.toml: ") as error:
        read(text)
    assert words in str(error.value)


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "::", "192.0.2.7"])
def test_beyond_loopback_needs_keys(read, host):
    with pytest.raises(InputError, match=r"network\.host: .* needs an \[access\] table"):
        read(f'[network]\nhost = "{host}"')
    assert read(f'[network]\nhost = "{host}"\n{ACCESS}').access


@pytest.mark.parametrize(
    ("host", "address"), [("localhost", "tcp://127.0.0.1:5"), ("::1", "tcp://[::1]:5")]
)
def test_loopback_needs_none(read, host, address):
    assert read(f'[network]\nhost = "{host}"').network.address(5) == address


def test_the_data_folder_is_the_configured_one_or_systemds(read, tmp_path, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", "/var/lib/thztomo:/var/lib/other")
    assert read("").data_folder == Path("/var/lib/thztomo")
    assert read('[service]\ndata_folder = "data"').data_folder == tmp_path / "data"
