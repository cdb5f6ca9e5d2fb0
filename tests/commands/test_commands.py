import json
import signal
import subprocess
import sys

import pytest

import raresim as rs
from raresim.commands import main
from raresim.methods.catalog import all_methods
from raresim.models.catalog import families, presets
from tests.harness import assert_digits


def run(capsys, command):
    status = main(command.split())
    return status, *capsys.readouterr()


def test_exact(capsys):
    status, out, _ = run(capsys, "exact mm1 n=10000 --method balance --json arrival=.8")
    found = json.loads(out)
    assert (status, found["probability"]) == (0, "1.985225880e-970")
    assert (found["relative_variance"], found["sample_size"]) == (
        "4.000000000e+0",
        "1.600000000e+3",
    )
    found = json.loads(run(capsys, "exact repair epsilon=0.3 --method balance --json")[1])
    assert found["relative_variance"] == found["sample_size"] == "inf"


def test_estimate_is_the_librarys(capsys):
    command = "estimate mm1 n=30 up=0.6 --method tilt --paths 1e4 --seed 3 --threads 1 --json"
    found = json.loads(run(capsys, command)[1])
    expected = rs.estimate(rs.MM1(n=30), rs.Tilt(up=0.6), paths=10_000, seed=3)
    for key in "estimate", "low", "high":
        assert_digits(getattr(expected, key), found[key], 9)
    for key in "relative_error", "paths", "hits", "steps", "seed", "training_paths":
        assert found[key] == getattr(expected, key)
    assert found["warnings"] == list(expected.warnings)
    assert found["seconds"] > 0


def test_json_stays_valid_without_a_hit(capsys):
    out = run(capsys, "estimate mm1 n=500 --method crude --paths 10 --json")[1]
    found = json.loads(out, parse_constant=pytest.fail)
    assert (float(found["estimate"]), found["relative_error"]) == (0, "inf")


def test_list_names_everything(capsys):
    out = run(capsys, "list")[1]
    for name in *families(), *presets(), *all_methods():
        assert f"  {name}:" in out
    assert "arrival=0.8" in out


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("", "COMMAND"),
        ("exact mm2", "Did you mean mm1?"),
        ("exact mm1 arival=1", "Did you mean arrival?"),
        ("exact mm1 n", "key=value"),
        ("exact mm1 n=5 n=6", "n is set twice"),
        ("exact mm1 n=ten", "n must be a whole number"),
        ("exact mm1 arrival=nan", "arrival must be a finite number"),
        ("exact mm1 n=1e30", "the limit is"),
        ("estimate mm1 --method magic", "Unknown method"),
        ("estimate mm1 --method tilt up=1", "up must be"),
        ("estimate mm1 --method crude --paths -5", "paths must be"),
        ("estimate mm1 --method crude --paths 5 --precision 0.1", "not allowed with"),
        ("estimate tandem --method balance", "needs the model mm1 or repair"),
    ],
)
def test_bad_input_gets_one_line_and_status_two(capsys, command, words):
    status, out, err = run(capsys, command)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_keeps_the_estimate_so_far():
    command = "-m raresim estimate mm1 n=30 --method crude --paths 1e15 --threads 1 --json"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}

    def interruptible():  # a shell's background job inherits an ignored Ctrl-C
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen(
        [sys.executable, *command.split()], preexec_fn=interruptible, **pipes
    ) as child:
        progress = child.stderr.read(40)
        child.send_signal(signal.SIGINT)
        out, err = child.communicate(timeout=60)
    assert "%|" in progress
    assert child.returncode == 130
    assert "Traceback" not in err
    assert 0 < json.loads(out)["paths"] < 1e15


def test_the_core_imports_no_graphics():
    code = "import sys, raresim; print({'matplotlib', 'ipywidgets'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
