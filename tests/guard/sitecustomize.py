"""Refuses every host but this machine while SWITCH is set. Python runs it if it is on the path."""

import os
import sys

SWITCH = "SMFACTORY_TEST_LOOPBACK_ONLY"


def _refuse_other_hosts(event, arguments):
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if os.environ.get(SWITCH) and host not in ("127.0.0.1", "::1", "localhost"):
        raise RuntimeError(
            f"a test tried to reach {host}"
        )  # no client takes this for a busy server


sys.addaudithook(_refuse_other_hosts)
