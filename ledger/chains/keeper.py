"""Run as a script: starts a command, and ends it as soon as anything, or the end of file, comes on standard input.

Every system closes the pipes of a process that dies, so the command never outlives the keeper's parent, even if
that is killed.
"""

import os
import signal
import subprocess
import sys

if __name__ == "__main__":
    try:
        command = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL)
    except OSError as error:
        sys.exit(error.strerror)
    try:
        # The parent then sees the end of the output as soon as the command ends.
        os.close(1)
        os.close(2)
        os.read(0, 1)
    finally:
        # The command may be a wrapper, as npm installs one, so its children must go too.
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(command.pid)], capture_output=True, check=False)
        command.kill()
        command.wait()
        if sys.platform != "win32" and os.getpgrp() == os.getpid():
            os.killpg(0, signal.SIGKILL)
