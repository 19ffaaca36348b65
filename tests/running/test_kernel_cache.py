import contextlib
import sys

import pytest
from processes import Process, homeless

from ppsbayes.numerics.cache_directory import cache_directory

FILES = {
    "steps.py": "from ppsbayes.numerics.jit import inline\n@inline\ndef step(count):\n    return count + 1\n",
    "plain.py": "PARTS = 2\n",
    "unrelated.py": "from ppsbayes.numerics.jit import inline\n@inline\ndef other():\n    return 0\n",
    "triangles.py": """
from plain import PARTS
from ppsbayes.numerics.jit import kernel
from steps import step

@kernel
def triangle(count):
    return count * step(count) // PARTS
""",
    "main.py": "import logging, triangles, unrelated\nlogging.basicConfig(level=20)\nprint(triangles.triangle(100))\n",
}


@pytest.fixture
def start(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    usual = {"PPSBAYES_CACHE_DIR": tmp_path, "PYTHONDONTWRITEBYTECODE": 1}
    return lambda **env: Process(sys.executable, tmp_path / "main.py", env=usual | env)


def result(process):
    """The answer, and whether it had to compile."""
    with process:
        output = process.finish().output
    return int(output.split()[-1]), "Compiling" in output


def test_unlike_processors_fill_a_cold_cache_at_once_and_share_no_file(start, tmp_path):
    old = {"NUMBA_CPU_NAME": "generic"}
    with contextlib.ExitStack() as stack:
        cold = [stack.enter_context(start(**env)) for env in ({}, {}, old, {"PPSBAYES_CACHE_DIR": "/dev/null/none"})]
        assert [result(process)[0] for process in cold] == [5050] * 4
    entries = list(tmp_path.glob("ppsbayes-kernels*/*/*"))
    assert sorted(entry.parent.name.startswith("generic") for entry in entries) == [False, True]
    assert [result(start(**env)) for env in ({}, old)] == [(5050, False)] * 2


def test_a_kernel_is_compiled_again_only_when_its_code_or_its_entry_changes(start, tmp_path):
    def edit(name, old, new):
        (tmp_path / name).write_text(FILES[name].replace(old, new))

    assert result(start()) == (5050, True)
    edit("unrelated.py", "0", "1")
    assert result(start()) == (5050, False)
    (entry,) = tmp_path.glob("ppsbayes-kernels*/*/*")
    entry.write_bytes(entry.read_bytes().replace(b"\x7fELF", b"\x7fELG"))
    assert result(start()) == (5050, True)
    edit("steps.py", "+ 1", "+ 2")
    assert result(start()) == (5100, True)
    edit("plain.py", "2", "4")
    assert result(start()) == (2550, True)


def test_the_cache_is_at_home_or_else_temporary_and_never_open_to_others(tmp_path, monkeypatch):
    for name, value in (homeless(tmp_path) | {"PPSBAYES_CACHE_DIR": "", "NUMBA_CACHE_DIR": ""}).items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    for parent in (".cache", "temporary"):
        found = cache_directory.__wrapped__()
        assert found.parent == tmp_path / parent
        found.chmod(0o777)
    assert cache_directory.__wrapped__() is None
