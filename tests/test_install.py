"""The package works outside the checkout. Its dependencies are borrowed from this environment."""

import shutil
import sys

import pytest

from tests.support import EXAMPLES, ROOT, shell, tool


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_installed_copy_builds(kind, tmp_path):
    source, pip = tmp_path / "source", [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    for name in ("gpgraph", "grammars"):
        shutil.copytree(ROOT / name, source / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "hatch_build.py", "README.md"):
        shutil.copy(ROOT / name, source)
    if kind == "wheel":
        shell(*pip, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, source)
        package = next(tmp_path.glob("*.whl"))
    else:
        git = [tool("git"), "-c", "user.name=test", "-c", "user.email=test@example.com"]
        for command in (["init"], ["add", "."], ["commit", "--message", "Test"]):
            shell(*git, *command, cwd=source)
        package = f"git+{source.as_uri()}"
    shell(*pip, "install", "--no-deps", "--no-build-isolation", "--target", tmp_path / "site", package)
    shutil.rmtree(source)
    away = {"cwd": tmp_path, "env": {"PYTHONPATH": str(tmp_path / "site")}}
    assert shell(sys.executable, "-c", "import gpgraph; print(gpgraph.__file__)", **away).startswith(str(tmp_path))
    assert "Wrote warbler.py" in shell(
        sys.executable, tmp_path / "site/bin/gpgraph", "build", EXAMPLES / "warbler.gp", **away
    )
