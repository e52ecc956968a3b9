"""The entry point of a batch's child process, which has a memory limit and ends with its parent."""

import os
import resource
import sys
import threading

from veridic.cli.main import main


def _die_with_worker() -> None:
    os.read(0, 1)
    os._exit(3)


if __name__ == "__main__":
    threading.stack_size(1 << 18)
    threading.Thread(target=_die_with_worker, daemon=True).start()
    if megabytes := int(sys.argv[1]):
        resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20, megabytes << 20))
    main(sys.argv[2:])
