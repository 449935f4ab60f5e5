"""The `proxal` command."""

import os
import shutil
import signal
import sys
import sysconfig

from ._native import run_command


def command_path() -> str | None:
    """The script that the package has installed, whether or not its folder is on the PATH."""
    folders = [sysconfig.get_path("scripts"), sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user"))]
    return shutil.which("proxal", path=os.pathsep.join([*folders, os.environ.get("PATH", "")]))


def main() -> None:
    # Python's own handler would only take note of Ctrl-C, until the command has ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(run_command(sys.argv, command_path() or sys.argv[0]))


if __name__ == "__main__":
    main()
