import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import urllib.request
import zipfile
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from packaging.requirements import Requirement

import raresim
from raresim.commands import main
from tests.browser.driving import serving

ROOT = Path(__file__).parent.parent
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
CONDA = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))["dependencies"]


def test_the_command_the_citation_and_the_changelog_give_the_same_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"raresim {raresim.__version__}\n"
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    changelog = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    assert citation["version"] == re.search(r"^## (\S+)", changelog, re.M)[1] == raresim.__version__


def test_the_workflow_runs_every_kind_of_test():
    workflow = (ROOT / ".github" / "workflows" / "checks.yml").read_text(encoding="utf-8")
    markers = PYPROJECT["tool"]["pytest"]["ini_options"]["markers"]
    selected = re.findall(r"pytest .*-m (\w+)", workflow)
    assert set(selected) == {marker.split(":")[0] for marker in markers}


def test_conda_gets_the_same_dependencies():
    _, *listed, pip = CONDA
    # A line with a marker is about wheels, which conda does not use.
    wanted = [line for line in PYPROJECT["project"]["dependencies"] if ";" not in line]
    renamed = [line.replace("-base", "").replace("_", "-") for line in listed]
    (left_to_pip,) = set(wanted) - set(renamed)
    assert left_to_pip.startswith("voila") and set(renamed) - set(wanted) == {"pip"}
    assert pip == {"pip": ["--editable ."]}


def test_binder_can_read_the_version_of_python():
    version = re.fullmatch(r"python=(3\.\d+)", CONDA[0])
    assert version
    assert version[1] in Requirement("python" + PYPROJECT["project"]["requires-python"]).specifier


@pytest.mark.parametrize(
    ("system", "machine", "name", "version", "allowed"),
    [
        ("darwin", "x86_64", "numba", "0.62.1", True),
        ("darwin", "x86_64", "numba", "0.63.0", False),
        ("darwin", "arm64", "numba", "0.63.0", True),
        ("linux", "x86_64", "numba", "0.63.0", True),
        ("win32", "AMD64", "ipykernel", "7.0.1", False),
        ("win32", "AMD64", "ipykernel", "7.1.0", True),
        ("linux", "x86_64", "ipykernel", "6.17.1", True),
        ("linux", "x86_64", "ipywidgets", "7.7.1", True),
    ],
)
def test_pip_avoids_releases_that_do_not_work(system, machine, name, version, allowed):
    where = {"sys_platform": system, "platform_machine": machine}
    lines = [r for r in map(Requirement, PYPROJECT["project"]["dependencies"]) if r.name == name]
    assert (
        all(version in r.specifier for r in lines if not r.marker or r.marker.evaluate(where))
        == allowed
    )


def test_the_wheel_holds_everything_and_serves_the_app_on_its_own_kernel(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    expected = set()
    for name, folder in PYPROJECT["tool"]["setuptools"]["package-dir"].items():
        copy = source / folder
        shutil.copytree(ROOT / folder, copy, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        expected |= {f"{name}/{f.relative_to(copy).as_posix()}" for f in copy.rglob("*.*")}
    for name in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", source]
    subprocess.run(build, check=True, cwd=tmp_path)
    with zipfile.ZipFile(*source.glob("dist/*.whl")) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
        wheel.extractall(site)
    assert (site / f"raresim_markov-{raresim.__version__}.dist-info").is_dir()
    shutil.rmtree(source)

    decoy = tmp_path / "kernels" / "python3"
    decoy.mkdir(parents=True)
    spec = {"argv": ["no-such-python"], "display_name": "Another Python", "language": "python"}
    (decoy / "kernel.json").write_text(json.dumps(spec))
    environment = {**os.environ, "PYTHONPATH": str(site), "JUPYTER_PATH": str(tmp_path)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    environment.pop("PYTHONPYCACHEPREFIX", None)
    with serving("app", cwd=decoy, env=environment) as (url, _):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert b"application/vnd.jupyter.widget-view+json" in direct.open(url, timeout=120).read()
    # Only a kernel imports the panels, so this shows that it ran the wheel's code.
    assert list(site.glob("raresim_widgets/panels/__pycache__/convergence.*.pyc"))


@pytest.fixture
def script(tmp_path, monkeypatch):
    """run.py in a folder of its own, with its calls of Python noted and not made."""
    for name in "run.py", "pyproject.toml":
        shutil.copy(ROOT / name, tmp_path)
    spec = importlib.util.spec_from_file_location("run", tmp_path / "run.py")
    spec.loader.exec_module(run := importlib.util.module_from_spec(spec))
    run.VENV.mkdir()
    run.calls, run.failing = [], ""

    def note(*arguments, cwd=None):
        arguments = [x for x in arguments if x != "-P"]
        run.calls.append(" ".join(map(str, arguments[1:])))
        return int(arguments[1] == run.failing)

    run.python, run.make_environment, run.check_types = note, lambda: None, lambda: 0
    run.compiling = nullcontext
    monkeypatch.setenv("RARESIM_CHROMIUM", "chromium")
    return run


def test_the_script_installs_only_when_something_has_changed(script):
    def installs(*arguments):
        script.calls.clear()
        assert script.main(list(arguments)) == 0
        return script.calls[0].startswith("pip install")

    assert [installs("test"), installs("test"), installs("--port", "9000")] == [True, False, False]
    assert script.calls == ["raresim app --port 9000"]
    assert not installs("--version") and script.calls == ["raresim --version"]
    assert [installs("benchmark"), installs("test"), installs("lab")] == [True, False, False]
    (script.ROOT / "pyproject.toml").write_text("changed")
    assert [installs(), installs(), installs("test")] == [True, False, True]


def test_the_script_reports_failure(script):
    script.failing = "pip"
    for _ in range(2):
        with pytest.raises(SystemExit, match="installation failed"):
            script.main([])
    script.failing = "ruff"
    assert script.main(["test"]) == 1
    assert script.calls[-1] == "pytest -n 3"


@pytest.mark.skipif(not importlib.util.find_spec("deno"), reason="deno is not installed")
@pytest.mark.parametrize(("called", "status"), [("paint", 0), ("pain", 1)])
def test_the_linter_finds_a_misspelt_name_among_joined_scripts(script, called, status):
    def python(*arguments, cwd=None):
        return subprocess.call([sys.executable, *arguments], cwd=cwd)

    (folder := script.ROOT / "widgets").mkdir()
    (folder / "view-one.js").write_text("export const paint = () => document.title;\n")
    (folder / "view-two.js").write_text(f"{called}();\n")
    script.python = python
    assert script.check_scripts() == status


@pytest.mark.parametrize("in_ci", [False, True])
def test_with_no_linter_only_ci_fails(script, monkeypatch, capsys, in_ci):
    monkeypatch.setenv("CI", "1" * in_ci)
    script.failing = script.HAS_LINTER
    assert script.main(["style"]) == in_ci
    assert "Left out: the check of the JavaScript" in capsys.readouterr().out


@pytest.fixture
def bare(script, monkeypatch):
    """The script on a machine that has apt-get, no browser, and no way to download one."""
    script.installed, script.offered, note = [], True, script.python

    def python(*arguments, cwd=None):
        if arguments[0] == "-c":
            return int(not arguments[-1])
        return note(*arguments)

    def call(command, env):
        script.installed += command[-1:] if script.offered else []
        return int(not script.offered)

    script.python, script.failing = python, "playwright"
    script.subprocess = SimpleNamespace(call=call)
    script.shutil = SimpleNamespace(
        which=lambda name: name if name in ["apt-get", *script.installed] else None
    )
    script.os = SimpleNamespace(environ={}, geteuid=lambda: 0)
    return script


def test_root_gets_a_browser_from_the_system(bare, capsys):
    assert bare.main(["test"]) == 0
    assert bare.os.environ["RARESIM_CHROMIUM"] == "chromium"
    assert capsys.readouterr().out == "All checks passed.\n"


@pytest.mark.parametrize(("user", "in_ci"), [(1000, False), (0, False), (0, True)])
def test_with_no_browser_all_else_is_checked_and_only_ci_fails(bare, capsys, user, in_ci):
    bare.offered, bare.os.geteuid = user != 0, lambda: user
    bare.os.environ["CI"] = "1" * in_ci
    assert bare.main(["test"]) == in_ci
    assert not bare.installed
    assert bare.calls[-1] == "pytest -n 3"
    said = capsys.readouterr().out
    assert "Left out: every test that needs a browser" in said
    assert "All checks passed" not in said
