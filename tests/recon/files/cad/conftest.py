import pytest

from tests.recon.files.cad.sketch import Sketch


@pytest.fixture
def sketch():
    return Sketch()
