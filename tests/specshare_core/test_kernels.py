import os
import subprocess
import sys

SCRIPT = """
from specshare_core.kernels import exact_kernel, kernel
def twice(x): return 2 * x
def thrice(x): return 3 * x
print(kernel(twice)(1), exact_kernel(thrice)(1))
"""


def test_kernels_run_where_nothing_is_writable_and_say_so_once(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file where a folder is wanted stops even root
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    command = [sys.executable, tmp_path / "script.py"]
    done = subprocess.run(command, env=os.environ | homes, capture_output=True, text=True)
    assert done.stdout == "2 3\n"
    assert done.stderr.count("\n") == done.stderr.count("NUMBA_CACHE_DIR") == 1
