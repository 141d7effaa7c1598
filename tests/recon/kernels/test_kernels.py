import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

from thztomo.recon.kernels import in_chunks

RECON = Path(__file__).parents[3] / "recon"
DOUBLING = """
import numpy as np
from thztomo.recon.kernels import kernel

@kernel
def double(values):
    values[0] *= 2

values = np.array([21.0])
{before}
double(values)
print(values[0])
"""


def compiled_functions(tree):
    for node in ast.walk(tree):
        names = {ast.unparse(decorator) for decorator in getattr(node, "decorator_list", [])}
        if names & {"kernel", "helper"}:
            yield node


def test_no_kernel_depends_on_another_file_whose_changes_the_cache_would_miss():
    checked = 0
    for path in RECON.parent.glob("[rs]*/**/*.py"):
        tree = ast.parse(path.read_text())
        imports = [node for node in tree.body if isinstance(node, ast.ImportFrom) and node.level]
        foreign = {alias.asname or alias.name for node in imports for alias in node.names}
        for function in compiled_functions(tree):
            nodes = [node for statement in function.body for node in ast.walk(statement)]
            used = {node.id for node in nodes if isinstance(node, ast.Name)}
            assert not used & foreign, f"{path.name}: {function.name}"
            checked += 1
    assert checked > 20


@pytest.mark.parametrize("fault", ["no folder can be made", "the disk is full"])
def test_kernels_run_without_a_writable_cache(tmp_path, fault):
    before, environment = "", os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    if fault == "the disk is full":
        before = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1, 1))"
    else:
        # A file where a folder should be stops even root.
        for name in ("cache", "home", "__pycache__"):
            (tmp_path / name).touch()
        environment |= {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    script = tmp_path / "doubling.py"
    script.write_text(DOUBLING.format(before=before))
    assert subprocess.check_output([sys.executable, script], env=environment, text=True) == "42.0\n"
    assert not list(tmp_path.rglob("*.nbc"))


def test_chunks_cover_the_range_in_order_and_may_nest():
    def inner(first, last):
        return sum(
            in_chunks(lambda low, high: sum(range(first + low, first + high)), last - first, 2)
        )

    assert in_chunks(inner, 50, 20) == [sum(range(20)), sum(range(20, 40)), sum(range(40, 50))]
