"""A pseudo-terminal whose far end answers each line with a function of the test's choosing."""

import os
import select
import threading
import tty
from contextlib import contextmanager

from thztomo.drivers import Link
from thztomo.drivers.core import Clock


@contextmanager
def scripted_port(answer):
    """`answer` takes a line as text, and returns the bytes to send."""
    far, near = os.openpty()
    tty.setraw(near)
    ended, end = os.pipe()

    def serve():
        pending = b""
        while ended not in select.select([far, ended], [], [])[0]:
            *lines, pending = (pending + os.read(far, 4096)).split(b"\n")
            for line in lines:
                os.write(far, answer(line.decode("latin-1").strip()))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield os.ttyname(near)
    finally:
        os.write(end, b".")
        thread.join()
        for descriptor in (far, near, ended, end):
            os.close(descriptor)


@contextmanager
def scripted_link(answer, timeout_s=10.0):
    with scripted_port(answer) as port:
        link = Link(port, Clock(), baud=115_200, timeout_s=timeout_s)
        link.open()
        try:
            yield link
        finally:
            link.close()
