"""What runs in the simulator's own process: settings come in as a line, the wiring goes out."""

import json
import os
import signal
import sys
import threading
import traceback
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from ..recon import InputError
from ._server import SimulatorServer
from ._settings import SimulatorSettings, Wiring, as_line

_THREAD_SWITCH_S = 0.0005


def main() -> None:
    # A stage's reply must not wait the usual 5 ms while sweeps are being made.
    sys.setswitchinterval(_THREAD_SWITCH_S)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    threading.excepthook = _die_of
    order = sys.stdin.buffer.readline()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with ExitStack() as stack:
        try:
            settings, chosen = msgspec.convert(
                json.loads(order), tuple[SimulatorSettings, str | None]
            )
            directory = chosen or stack.enter_context(TemporaryDirectory(prefix="thztomo-rig-"))
            _tell(stack.enter_context(SimulatorServer(settings, Path(directory))).wiring)
        except (InputError, OSError, msgspec.DecodeError, json.JSONDecodeError) as error:
            _tell(str(error))
        else:
            threading.Event().wait()


def _tell(answer: Wiring | str) -> None:
    try:
        os.write(sys.stdout.fileno(), as_line(answer))
    except BrokenPipeError:
        sys.exit(0)


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 4096):
        pass
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)


def _die_of(failure: threading.ExceptHookArgs) -> None:
    """A rig with one dead instrument would pass for a fault of the hardware."""
    traceback.print_exception(failure.exc_value)
    os._exit(1)


if __name__ == "__main__":
    main()
