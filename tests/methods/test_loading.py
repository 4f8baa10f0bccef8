import os
import subprocess
import sys

import pytest

KERNEL = """\
import os, pathlib, time
from standwise.methods.compiler import kernel

here = pathlib.Path(__file__).parent
main = os.environ["FIRST"] == str(os.getpid())
(here / f"{__name__}-{'main' if main else 'helper'}").touch()
if not main and os.environ["HELPER"] == "dies":
    os._exit(1)

@kernel("i8")
def twice(x):
    return 2 * x

for _ in range(600 * (__name__ == "longer" and os.environ["HELPER"] != "unwanted")):
    if not (here / "short-helper").exists():
        time.sleep(0.1)
"""
LOAD = """\
import os, sys
os.environ["FIRST"] = str(os.getpid())
from standwise.methods.loading import load_in_background
load_in_background(["short", "longer"], 2).join()
short = sys.modules["short"].twice
print(short(2), sum(short.stats.cache_hits.values()))
"""


@pytest.mark.parametrize("helper", ["works", "dies", "unwanted"])
def test_another_process_compiles_some_kernels_if_there_is_a_cache(folder, helper):
    folder("short.py", KERNEL)
    folder("longer.py", KERNEL + "\n" * 9)
    environment = os.environ | {"HELPER": helper, "NUMBA_CACHE_DIR": str(folder.path / "cache")}
    if helper == "unwanted":  # no folder for the cache can be made
        file = folder("__pycache__", "")
        homes = ("NUMBA_CACHE_DIR", "HOME", "XDG_CACHE_HOME")
        environment |= dict.fromkeys(homes, str(file / "inside"))
        if sys.platform == "win32":
            pytest.skip("Windows does not take its folder for caches from the environment")
    run = subprocess.run(
        [sys.executable, folder("load.py", LOAD)], capture_output=True, env=environment
    )
    assert (run.stdout.split(), run.stderr) == ([b"4", b"%d" % (helper == "works")], b"")
    assert (folder.path / "short-helper").exists() == (helper != "unwanted")
