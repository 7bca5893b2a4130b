"""What all commands share: exit codes, and the log on standard error."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

DONE, NO_RESULT, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
PREFIXES = {logging.WARNING: "Warning: ", logging.ERROR: "error: "}

logger = logging.getLogger("designopt")


class _ConsoleHandler(logging.Handler):
    """Prints to whatever `sys.stderr` is at the time, because a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(PREFIXES.get(record.levelno, "") + record.getMessage(), file=sys.stderr, flush=True)


@contextmanager
def log_to_console() -> Iterator[None]:
    """Print designopt's log to standard error inside the block, and nowhere else."""
    handler, level, propagates = _ConsoleHandler(), logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagates
