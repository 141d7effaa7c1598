"""Log lines: JSON under systemd, readable text elsewhere."""

import logging
import os
import sys

import structlog
from structlog.typing import Processor


def configure_logs(log_format: str) -> None:
    if log_format == "auto":
        under_systemd = {"JOURNAL_STREAM", "NOTIFY_SOCKET"} & set(os.environ)
        log_format = "json" if under_systemd and not sys.stderr.isatty() else "text"
    rendering: list[Processor] = [structlog.processors.JSONRenderer()]
    if log_format == "text":
        # repr keeps control characters in users' names away from the terminal.
        rendering = [
            structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty(), repr_native_str=True)
        ]
    annotating: list[Processor] = [
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper("iso"),
        structlog.processors.format_exc_info,
    ]
    # Through a logging handler, so that a full disk or closed pipe cannot stop a scan.
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=annotating,
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *rendering],
        )
    )
    logging.basicConfig(handlers=[handler], level=logging.INFO, force=True)
    logging.captureWarnings(True)
    structlog.configure(
        processors=[*annotating, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
    )
