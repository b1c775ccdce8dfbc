"""However a command ends, files are whole and no process stays behind."""

import errno
import io
import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")


class Broken(io.StringIO):
    def __init__(self, code):
        super().__init__()
        self.code = code

    def write(self, text):
        raise OSError(self.code, os.strerror(self.code))


@pytest.mark.parametrize(
    ("code", "status"), [(errno.EINVAL, 0), (errno.EPIPE, 0), (errno.ENOSPC, 2)]
)
def test_a_stream_that_fails_does_not_cost_the_file(cli, monkeypatch, code, status):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", Broken(code))
        patch.setattr(sys, "stderr", Broken(code))
        assert cli("analyze covid-seir --no-theorems -o out.json").status == status
        assert cli("examples").status == status
    assert json.loads(Path("out.json").read_text())["states"] == ["S", "E", "I", "R"]


def started(body, folder):
    """The program with `body` in the place of a command, once that has printed a line."""
    code = (
        "import hashlib, os, signal, threading, time\n"
        "from nullcline import _budget, _files\n"
        "from nullcline.cli import main\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"def command(options):\n{body}\n"
        "main._command = lambda name: command\n"
        "main.run()"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    process = subprocess.Popen([sys.executable, "-c", code, "examples"], cwd=folder, **pipes)
    return process, process.stdout.readline()


READY = "print(flush=True)"
COMPILED = "hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"
STUBBORN = {
    "compiled code": f"  {READY}; {COMPILED}",
    "a busy thread": f"  threading.Thread(target=lambda: {COMPILED}).start()\n"
    f"  {READY}; time.sleep(999)",
    "a swallowed exception": f"  while True:\n   try: {READY}; time.sleep(999)\n"
    "   except BaseException: pass",
    "a changed exception": f"  try: {READY}; time.sleep(999)\n"
    "  except BaseException: raise SystemError",
}


@posix
@pytest.mark.parametrize("work", STUBBORN.values(), ids=STUBBORN)
def test_ctrl_c_ends_work_that_would_not_end(tmp_path, work):
    (tmp_path / "out.csv").write_text("old")
    process, _ = started(f" with _files.writing('out.csv'):\n{work}", tmp_path)
    with process:
        process.send_signal(signal.SIGINT)
        try:
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert (process.returncode, errors) == (130, b"error: Interrupted.\n")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@posix
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_the_helper_ends_with_its_parent_even_inside_flint(tmp_path, ending):
    os.mkfifo(tmp_path / "alive")
    task = (
        "import flint; alive = open('alive', 'w'); print(1, file=alive, flush=True); "
        "flint.fmpz((2**521 - 1) * (2**607 - 1)).factor()"
    )
    process, _ = started(f" {READY}; _budget.Budget(90).run(exec, {task!r})", tmp_path)
    with process, open(tmp_path / "alive") as alive:
        alive.readline()
        process.send_signal(getattr(signal, ending))
        assert select.select([alive], [], [], 45)[0] and alive.read() == ""
