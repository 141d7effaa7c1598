import pytest

from testbed.reference import REFERENCE
from thztomo.recon import InputError
from thztomo.recon.geometry import Outline, Region, _materials, matching, nominal
from thztomo.recon.inverse import RegionValues

DISC = Outline.circle((0, 0), 1)


@pytest.fixture(autouse=True)
def no_user_table(tmp_path, monkeypatch):
    monkeypatch.delenv("THZTOMO_MATERIALS", raising=False)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))


def fits(n, alpha_per_cm, **uncertainties):
    values = RegionValues(name="a", n=n, alpha_per_cm=alpha_per_cm, **uncertainties)
    return [material.name for material in matching(values)]


def test_a_regions_own_values_come_before_its_materials():
    assert nominal(Region("a", DISC, " Nylon", n=1.7)) == (1.7, 0.35)
    assert nominal(Region("a", DISC, "AIR")) == (1, 0)
    assert nominal(Region("a", DISC, "unheard of")) == (None, None)


def test_materials_fit_by_n_and_alpha_within_the_uncertainty():
    assert fits(1.517, 0.02) == ["PE"]
    assert fits(1.515, 0.02, n_uncertainty=0.007) == ["PE", "PP"]
    assert (fits(1.598, 0.07), fits(1.598, 0.3)) == (["PS"], ["PMMA"])
    assert fits(1.66, 0.1) == fits(None, 0.29) == []


def test_users_add_and_replace_materials(monkeypatch):
    monkeypatch.setenv("THZTOMO_MATERIALS", str(REFERENCE.parent / "formats" / "materials-1.toml"))
    assert fits(1.66, 0.4) == ["Grade 7"]
    assert nominal(Region("a", DISC, "PE")) == (1.53, 0.02)


def test_the_labs_table_serves_every_user_and_yields_to_their_own(tmp_path, monkeypatch):
    monkeypatch.setattr(_materials, "_LAB_TABLE", REFERENCE.parent / "formats" / "materials-1.toml")
    (tmp_path / "thztomo").mkdir()
    mine = '[[material]]\nname = "PE"\nn = 1.5\nalpha_per_cm = 0'
    (tmp_path / "thztomo" / "materials.toml").write_text(mine)
    assert fits(1.66, 0.4) == ["Grade 7"]
    assert nominal(Region("a", DISC, "PE")) == (1.5, 0)


def test_a_faulty_table_is_named(tmp_path):
    (tmp_path / "thztomo").mkdir()
    (tmp_path / "thztomo" / "materials.toml").write_text('[[material]]\nname = "x"\nn = 1.5')
    with pytest.raises(InputError, match=r"materials.toml: material\[1\]: missing key `alpha"):
        fits(1.5, 0)
