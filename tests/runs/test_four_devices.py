import subprocess
import sys
from pathlib import Path


def test_one_run_uses_several_devices():
    script = Path(__file__).with_name("four_devices.py")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
