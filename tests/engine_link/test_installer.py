"""The engine's set-up: replicas of a Mac's folders, and what each failure says. No test leaves this computer."""

import errno
import json
import os
import shutil
import socket
import subprocess
import sys
import sysconfig
import threading
import zipfile
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest

from crisisroads.desktop.engine_link import environment, installer, packages, platforms, pythons
from crisisroads.desktop.engine_link.client import Feedback
from crisisroads.spec.errors import Cancelled, EngineError

VERSION = "{}.{}".format(*sys.version_info)
NO_SETTINGS = {"PIP_CONFIG_FILE": os.devnull, "PIP_FIND_LINKS": "", "PIP_EXTRA_INDEX_URL": "", "PIP_NO_CACHE_DIR": "1"}
needs_sh = pytest.mark.skipif(os.name == "nt", reason="The stand-ins for Pythons are shell scripts.")


def never():
    return False


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def stand_in(path, version, platform="macosx-11.0-arm64"):
    """Make a Python that says what it is, and can do nothing else."""
    return script(path, f"""[ "$1" = -c ] && echo 'python {json.dumps([version, platform, str(path), None])}'""")


@pytest.fixture
def mac(tmp_path, monkeypatch):
    """Give the root of a Mac with macOS 15, as an app sees it: PATH has only the system's folder."""
    for module in (pythons, platforms):
        monkeypatch.setattr(module, "this_system", lambda: "macos")
    monkeypatch.setattr(platforms.platform, "release", lambda: "24.1.0")
    monkeypatch.setattr(pythons, "ROOT", tmp_path)
    app = tmp_path / "Applications/QGIS.app/Contents"
    monkeypatch.setattr(pythons, "sys", SimpleNamespace(executable=app / "MacOS/QGIS", prefix=app / "Frameworks"))
    monkeypatch.setenv("HOME", str(tmp_path / "Users/مریم احمدی"))
    monkeypatch.setenv("PATH", str(tmp_path / "usr/bin"))
    script(tmp_path / "usr/bin/python3", "exit 1")  # Apple's, which offers the developer tools
    return tmp_path


@pytest.fixture
def small_index(tmp_path, monkeypatch):
    """Have pip install one small wheel, which lends the packages that these tests run with."""
    with zipfile.ZipFile(tmp_path / "lent-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("lent.pth", sysconfig.get_path("purelib"))
        wheel.writestr("lent-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: lent\nVersion: 1\n")
        wheel.writestr("lent-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr("lent-1.dist-info/RECORD", "")
    (tmp_path / "requirements.txt").write_text("lent")
    monkeypatch.setattr(packages, "REQUIREMENTS", tmp_path / "requirements.txt")
    return {**NO_SETTINGS, "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": tmp_path.as_uri()}


@needs_sh
def test_the_wrapper_of_qgis_for_macos_gives_an_engine_that_runs_without_it(mac, small_index):
    """The layout is that of qgis/QGIS `platform/macos/python.in`: only the wrapper knows where the library is."""
    app = mac / "Applications/QGIS.app/Contents"
    script(app / "MacOS/python", f'PYTHONHOME="${{0%/*}}/../Frameworks" exec "${{0%/*}}/python{VERSION}" "$@"')
    program = shutil.copy(Path(sys.executable).resolve(), app / f"MacOS/python{VERSION}")
    (app / "Frameworks/lib").mkdir(parents=True)
    (app / f"Frameworks/lib/python{VERSION}").symlink_to(sysconfig.get_path("stdlib"))
    if subprocess.run([app / "MacOS/python", "-c", ""], capture_output=True, check=False).returncode:
        pytest.skip("This Python does not start from a copy of its program.")

    assert pythons.candidates() == [str(app / "MacOS/python")]
    assert pythons.probe(str(program), {}, never).command == str(app / "MacOS/python")
    engine = installer.install(mac / "engine", pythons.candidates(), small_index, Feedback())
    library = subprocess.check_output([engine, "-I", "-c", "import os; print(os.__file__)"], text=True)
    assert Path(library.strip()).parent == app / f"Frameworks/lib/python{VERSION}"
    assert installer.installed_python(mac / "engine") == engine


@needs_sh
def test_the_pythons_that_an_apps_path_lacks_are_found_and_qgiss_own_comes_first(mac):
    places = [
        "Applications/QGIS.app/Contents/MacOS/bin/python3",
        "opt/homebrew/bin/python3.14",
        "Library/Frameworks/Python.framework/Versions/3.13/bin/python3.13",
        "usr/local/opt/python@3.12/bin/python3.12",
        "Users/مریم احمدی/miniforge3/bin/python3.12",
        "Users/مریم احمدی/.pyenv/versions/3.11.9/bin/python3.11",
        "opt/anaconda3/bin/python3.11",
    ]
    found = [script(mac / place, "") for place in places]
    script(mac / "opt/homebrew/bin/python3.15", "")
    (mac / "usr/local/bin").mkdir()
    (mac / "usr/local/bin/python3.13").symlink_to(found[2])
    assert pythons.candidates() == found
    assert pythons.own_pythons() == found[:1]  # only that one can draw a map


@needs_sh
def test_where_qgiss_python_is_too_old_another_is_used_unaided(mac, small_index):
    stand_in(mac / "Applications/QGIS.app/Contents/MacOS/bin/python3", "3.9")
    (mac / "opt/homebrew/bin").mkdir(parents=True)
    (brewed := mac / f"opt/homebrew/bin/python{VERSION}").symlink_to(Path(sys.executable).resolve())
    engine = Path(installer.install(mac / "engine", pythons.candidates(), small_index, Feedback()))
    assert engine.resolve() == brewed.resolve()


@needs_sh
@pytest.mark.parametrize(
    ("darwin", "advice"),
    [
        ("21.6.0", "needs macOS 13 or later"),
        ("22.6.0", "Install Python 3.11 to 3.12 from python.org"),
        ("23.0.0", "Install Python 3.11 to 3.13 from python.org"),
        ("25.0.0", "Install Python 3.11 to 3.14 from python.org"),
    ],
)
def test_with_no_suitable_python_the_advice_names_only_versions_that_work_there(darwin, advice, mac, monkeypatch):
    monkeypatch.setattr(platforms.platform, "release", lambda: darwin)
    stand_in(mac / "Applications/QGIS.app/Contents/MacOS/bin/python3", "3.9")
    with pytest.raises(EngineError, match=f"(?s){advice}.*it is Python 3.9, which is too old"):
        installer.install(mac / "engine", pythons.candidates(), {}, Feedback())


@needs_sh
def test_unsuitable_pythons_are_each_explained(tmp_path):
    bare = stand_in(tmp_path / "bare", "3.12")
    Path(bare).write_text(Path(bare).read_text() + '[ "$2" != pip ]\n')
    tried = {
        stand_in(tmp_path / "old", "3.9"): "3.9, which is too old",
        stand_in(tmp_path / "new", "3.15"): "3.15, for which the solvers are not built yet",
        stand_in(tmp_path / "narrow", "3.12", "win32"): "for win32, for which the solvers are not built",
        script(tmp_path / "other", "echo hello"): "does not start",
        bare: "python3-venv",
    }
    with pytest.raises(EngineError) as caught:
        installer.install(tmp_path / "home", list(tried), {}, Feedback())
    for line, (path, reason) in zip(str(caught.value).splitlines()[-5:], tried.items(), strict=True):
        assert line.startswith(path) and reason in line
    assert not list(tmp_path.glob("home/*"))


@needs_sh
@pytest.mark.parametrize(
    ("built_for", "platform"),
    [("win-amd64", "windows-x86_64"), ("linux-aarch64", "linux-aarch64"), ("macosx-10.13-x86_64", "macos-x86_64")],
)
def test_a_python_is_matched_to_its_bundle(built_for, platform, tmp_path):
    assert pythons.probe(stand_in(tmp_path / "python", "3.12", built_for), {}, never).platform == platform


def test_a_cancelled_install_leaves_nothing(tmp_path):
    with pytest.raises(Cancelled):
        installer.install(
            tmp_path, [sys.executable], {}, Feedback(cancelled=lambda: any(tmp_path.glob("*/pyvenv.cfg")))
        )
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("free", "begun"), [(10**8, False), (10**12, True)])
def test_a_disk_that_is_full_at_the_start_or_fills_later_is_named(free, begun, tmp_path, monkeypatch):
    calls = []

    def fill(*arguments):
        calls.append(arguments)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(environment, "create", fill)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=free))
    with pytest.raises(EngineError, match=r"^The disk is full.*1,150 MB.*Free some space"):
        installer.install(tmp_path, [sys.executable], {}, Feedback())
    assert bool(calls) == begun and not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def pip_fails(tmp_path_factory):
    """Run a real pip for the real requirements in a new environment, and return its error."""
    folder, python = tmp_path_factory.mktemp("environment"), pythons.probe(sys.executable, {}, never)
    environment.create(python, folder, {}, never)
    pip = environment.find_pip(python, folder, {}, never)

    def fail(index, proxy=""):
        env = {**NO_SETTINGS, "PIP_INDEX_URL": index, "PIP_PROXY": proxy, "no_proxy": "" if proxy else "*"}
        with pytest.raises(EngineError) as caught:
            packages.pip_install([*pip, "install"], folder, env, Feedback())
        return caught.value

    return fail


@contextmanager
def server(status, page=""):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(page.encode())

        do_CONNECT = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as serving:
        threading.Thread(target=serving.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{serving.server_port}"
        serving.shutdown()


@pytest.fixture
def closed():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{unheard.getsockname()[1]}"


def test_no_network_is_told_from_a_proxy_that_is_down_or_wants_a_password(pip_fails, closed):
    with server(407) as proxy:
        errors = {
            "There is no connection to the internet": pip_fails(f"https://{closed}"),
            "The proxy does not answer": pip_fails(f"https://{closed}", f"http://{closed}"),
            "The proxy wants a user name and password": pip_fails(f"https://{closed}", proxy),
        }
    for cause, error in errors.items():
        assert str(error).startswith(cause) and "offline bundle" in str(error), error.details["log"]
        assert error.details["final"]


def test_an_index_that_refuses_is_told_from_one_with_no_wheel_for_this_system(pip_fails, tmp_path, monkeypatch):
    with server(403) as index:
        assert str(pip_fails(index)).startswith("The package index refused")
    (tmp_path / "requirements.txt").write_text("pyproj>=3.6.1")
    monkeypatch.setattr(packages, "REQUIREMENTS", tmp_path / "requirements.txt")
    wheels = ("pyproj-3.0.0-py3-none-any.whl", "pyproj-3.7.2-py3-none-another_system.whl")
    with server(200, "".join(f'<a href="{name}">{name}</a>' for name in wheels)) as index:
        error = pip_fails(index)
    assert str(error) == "pyproj has no build (wheel) for it on this system."
    assert not error.details.get("final")  # another Python may have one


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        ("ERROR: Could not install packages due to an OSError: [Errno 28] No space left on device", "disk is full"),
        ("OSError: [WinError 112] Espace insuffisant sur le disque", "disk is full"),
        ("HINT: this system does not have Windows Long Path support enabled.", "too long for Windows"),
        ("Retrying after connection broken by 'SSLError(1, '[SSL: CERTIFICATE_VERIFY_FAILED]')'", "PIP_CERT"),
        ("Retrying\nCollecting numpy\nERROR: No matching distribution found for ortools<10", "ortools has no build"),
    ],
)
def test_other_failures_of_pip_are_named(printed, cause, tmp_path):
    with pytest.raises(EngineError, match=cause):
        packages.pip_install([sys.executable, "-c", f"raise SystemExit({printed!r})"], tmp_path, {}, Feedback())
