"""Sets raresim up in .venv beside this file, and runs it. It needs only Python 3.11 or newer.

python run.py              open the app
python run.py lab          any other arguments go to the raresim command
python run.py style        check the style of the Python and the JavaScript, and the layers
python run.py quick        check the style, and run the tests of the spine
python run.py test         check the style and the types, and run the tests
python run.py site         build the course and the manual as a static site, in site/
python run.py benchmark    run the benchmarks

Arguments after `test` go to pytest, such as `--cov` to measure the coverage. Those after
`benchmark` go to the benchmarks.
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PACKAGES = {"raresim": "raresim", "widgets": "raresim_widgets", "notebooks": "raresim_notebooks"}
QUICK_TESTS = [
    "tests/test_model.py",
    "tests/test_simulation.py",
    "tests/sampling",
    "tests/solver/test_solver.py",
    "tests/models/test_birth_death.py",
    "tests/methods/test_basic_methods.py",
]
BROWSERS = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
# How each package manager installs a package.
INSTALLERS = {
    "apt-get": ["update -qq", "install -qq -y --no-install-recommends {}"],
    "dnf": ["install -q -y {}"],
    "zypper": ["--non-interactive install {}"],
    "pacman": ["-S --noconfirm --needed {}"],
}
TRY_BROWSER = """
import sys
try:
    from playwright.sync_api import sync_playwright
    with sync_playwright() as playwright:
        playwright.chromium.launch(executable_path=sys.argv[1] or None).close()
except Exception:
    sys.exit(1)
"""
NO_BROWSER = "no Chromium could be started. Install one, or name one in RARESIM_CHROMIUM."
HAS_LINTER = "import importlib.util, sys; sys.exit(not importlib.util.find_spec('deno'))"
# Deno's linter knows a server's globals. These are the browser's, and two of opening.html.
BROWSER_GLOBALS = """
// deno-lint-ignore no-var
export var {
  DOMParser, IntersectionObserver, KeyboardEvent, MutationObserver, Path2D, ResizeObserver,
  cancelAnimationFrame, devicePixelRatio, document, getComputedStyle, history, innerHeight,
  innerWidth, matchMedia, requestAnimationFrame, broken, resumed,
} = globalThis;
"""


def python(*arguments: object, cwd: "Path | None" = ROOT) -> int:
    """Run the environment's Python, and return its exit status."""
    with subprocess.Popen([str(PYTHON), *map(str, arguments)], cwd=cwd) as child:
        signal.signal(signal.SIGTERM, lambda *_: child.terminate())
        while True:
            try:
                return child.wait()
            except KeyboardInterrupt:  # the child got it too, and is tidying up
                continue


def install_from_system(package: str) -> bool:
    """Only root may, and nobody is asked for a password."""
    manager = next(filter(shutil.which, INSTALLERS), None)
    if not manager or not hasattr(os, "geteuid") or os.geteuid():
        return False
    print(f"Installing {package} with {manager}.", file=sys.stderr, flush=True)
    quiet = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    steps = ([manager, *step.format(package).split()] for step in INSTALLERS[manager])
    *_, status = (subprocess.call(step, env=quiet) for step in steps)
    return status == 0


def make_environment() -> None:
    if PYTHON.exists() and (VENV / "raresim-made").exists():
        return
    print(f"Making a Python environment in {VENV}", file=sys.stderr, flush=True)
    make = [sys.executable, "-m", "venv", str(VENV)]
    if subprocess.call(make) and (not install_from_system("python3-venv") or subprocess.call(make)):
        sys.exit("Python could not make it. On Debian or Ubuntu: apt install python3-venv")
    for stamp in VENV.glob("raresim-with-*"):
        stamp.unlink()
    (VENV / "raresim-made").touch()


def install(extra: str = "") -> None:
    """Install the project in place, unless that was done for this pyproject.toml in this folder."""
    make_environment()
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if any(stamp.read_text() == state for stamp in VENV.glob(f"raresim-with-{extra}*")):
        return
    print(
        "Installing raresim. The first time, this takes a few minutes.", file=sys.stderr, flush=True
    )
    # An older release with a wheel is better than a newer one that needs a compiler.
    pip = "-m", "pip", "install", "--quiet", "--prefer-binary"
    if python(*pip, "--editable", f".[{extra}]" if extra else "."):
        sys.exit("The installation failed; pip's message is above. Running this again resumes it.")
    (VENV / f"raresim-with-{extra}").write_text(state)


def browser_starts() -> bool:
    """A Chromium that is there may still lack its libraries. The empty path is Playwright's."""
    named = os.environ.get("RARESIM_CHROMIUM")
    for path in [named] if named else [*filter(None, map(shutil.which, BROWSERS)), ""]:
        if python("-c", TRY_BROWSER, path) == 0:
            os.environ["RARESIM_CHROMIUM"] = path  # the tests take the same one
            return True
    return False


def get_browser() -> bool:
    if browser_starts():
        return True
    if os.environ.get("RARESIM_CHROMIUM"):
        return False
    if python("-m", "playwright", "install", "chromium") == 0 and browser_starts():
        return True
    return install_from_system("chromium") and browser_starts()


def check_types() -> int:
    """mypy names a package after its folder, so it reads a copy with the installed names."""
    with tempfile.TemporaryDirectory() as copy:
        caches = shutil.ignore_patterns("__pycache__")
        for folder, name in {**PACKAGES, "benchmarks": "benchmarks"}.items():
            shutil.copytree(ROOT / folder, Path(copy, name), ignore=caches)
        shutil.copy2(__file__, copy)
        shutil.copytree(ROOT / "docs" / "site", Path(copy, "site"), ignore=caches)
        options = "--config-file", ROOT / "pyproject.toml", "--cache-dir", ROOT / ".mypy_cache"
        return python("-m", "mypy", *options, ".", cwd=Path(copy))


def check_scripts() -> int:
    """Lint copies of the JavaScript. The view-*.js files are one module, as in the browser."""
    if python("-c", HAS_LINTER):
        print("Left out: the check of the JavaScript, because deno is not made for this machine.")
        return int(bool(os.environ.get("CI")))
    with tempfile.TemporaryDirectory() as copy:
        modules: dict[str, str] = {}
        for file in sorted([*ROOT.glob("widgets/**/*.js"), *ROOT.glob("benchmarks/*.js")]):
            name = "view.js" if file.name.startswith("view-") else file.name
            modules[name] = modules.get(name, "") + file.read_text(encoding="utf-8")
        for name, text in modules.items():
            Path(copy, name).write_text(text + BROWSER_GLOBALS, encoding="utf-8")
        rules = "--rules-include=no-undef,eqeqeq", "--rules-exclude=no-window,no-window-prefix"
        os.environ["DENO_NO_UPDATE_CHECK"] = "1"
        return python("-m", "deno", "lint", "--no-config", *rules, cwd=Path(copy))


def check_style() -> "dict[str, int]":
    layers = "from importlinter.cli import lint_imports_command as lint; lint()"
    return {
        "ruff check": python("-m", "ruff", "check", "."),
        "ruff format": python("-m", "ruff", "format", "--check", "."),
        "import layers": python("-c", layers),
        "JavaScript": check_scripts(),
    }


def compiling() -> "subprocess.Popen[bytes]":
    """Compile the kernels once, in the background. Otherwise each of pytest's workers would."""
    command = [str(PYTHON), "-m", "raresim_widgets.serving.rehearsal"]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL)


def style() -> int:
    install("test")
    return int(any(check_style().values()))


def quick() -> int:
    return int(any([style(), python("-m", "pytest", "-q", *QUICK_TESTS)]))


def test(arguments: "list[str]") -> int:
    install("test")
    has_browser = get_browser()
    with compiling():
        statuses = {**check_style(), "mypy": check_types()}
    statuses["pytest"] = python("-m", "pytest", "-n", "3", *arguments)
    failed = [name for name, status in statuses.items() if status]
    if not has_browser:
        print(f"Left out: every test that needs a browser, because {NO_BROWSER}")
        failed += ["the browser, which CI needs"] if os.environ.get("CI") else []
    passed = "All checks passed." if has_browser else "All other checks passed."
    print(f"Failed: {', '.join(failed)}." if failed else passed)
    return int(bool(failed))


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"raresim needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    if arguments[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    if arguments == ["style"]:
        return style()
    if arguments == ["quick"]:
        return quick()
    if arguments[:1] == ["test"]:
        return test(arguments[1:])
    if arguments[:1] == ["site"]:
        install("site")
        return python(ROOT / "docs" / "site" / "build.py", *arguments[1:], cwd=None)
    if arguments[:1] == ["benchmark"]:
        install("benchmark")
        if not get_browser():
            print(f"The benchmarks in a browser will fail: {NO_BROWSER}", file=sys.stderr)
        return python("-m", "benchmarks", *arguments[1:])
    install()
    if not arguments or (arguments[0].startswith("-") and arguments[0] != "--version"):
        arguments = ["app", *arguments]
    # Without -P, a clone named raresim in the current folder would be taken for the package.
    return python("-P", "-m", "raresim", *arguments, cwd=None)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
