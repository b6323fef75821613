"""Running code in a process of its own."""

import os
import subprocess
import sys
import textwrap

from tests.oracles import ROOT


def start(code, **environment):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=ROOT, env=os.environ | environment, **pipes)


def run(code, **environment):
    """What the code printed. It must succeed."""
    with start(code, **environment) as process:
        try:
            out, err = process.communicate(timeout=1500)
        finally:
            process.kill()
    assert process.returncode == 0, out + err
    return out
