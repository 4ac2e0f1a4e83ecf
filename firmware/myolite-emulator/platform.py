"""A PlatformIO platform that needs nothing from the network. `upload` starts the emulator.

PlatformIO downloads its own copy of SCons before any build, and has no setting to prevent that.
Where it has none yet and its Python has SCons, as myolite's environment does, this build uses that
one. Nothing is installed in its place, so other projects get PlatformIO's own as usual.
"""

import shutil
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from platformio.public import PlatformBase


def lend_scons(builder):
    """This reaches into PlatformIO, which is why myolite bounds its version."""
    from platformio.package.commands import install
    from platformio.package.manager.core import get_core_package_dir
    from platformio.platform import _run

    def find(name, *arguments, **keywords):
        if name == "tool-scons":
            return builder
        return get_core_package_dir(name, *arguments, **keywords)

    if not get_core_package_dir("tool-scons", auto_install=False):
        install.get_core_package_dir = _run.get_core_package_dir = find


def serve(program):
    """Outside SCons, which takes Ctrl-C for a failed build. Here it is the usual way to end."""
    myolite = [sys.executable, "-m", "myolite"] if find_spec("myolite") else ["myolite"]
    if not shutil.which(myolite[0]):
        sys.stderr.write("error: myolite, which starts the emulator, was not found.\n")
        sys.stderr.write("Activate its environment.\n")
        return 1
    print("Starting the emulator", flush=True)
    with subprocess.Popen([*myolite, "emulate", "--elf", str(program)]) as emulator:
        try:
            return emulator.wait()
        except KeyboardInterrupt:
            try:
                emulator.wait(timeout=2)  # a terminal's Ctrl-C reaches it too
            except subprocess.TimeoutExpired:
                emulator.terminate()
            return 0


class MyoliteemulatorPlatform(PlatformBase):
    def configure_default_packages(self, options, targets):
        if find_spec("SCons"):
            with suppress(ImportError, TypeError):  # another PlatformIO downloads its own
                lend_scons(str(Path(self.get_dir(), "builder")))
        return super().configure_default_packages(options, targets)

    def run(self, variables, targets, *arguments, **keywords):
        result = super().run(variables, targets, *arguments, **keywords)
        if result["returncode"] == 0 and "upload" in targets and "clean" not in targets:
            built = Path(self.config.get("platformio", "build_dir"), variables["pioenv"])
            result["returncode"] = serve(built / "firmware.elf")
        return result
