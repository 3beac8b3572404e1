"""This is the `inputmodels` command. It may import every other package, and none imports it."""

import atexit
import errno
import gc
import io
import os
import sys
import warnings

from inputmodels._messages import for_command, message_of

BAD_INPUT, BUG, INTERRUPTED = 1, 4, 130
"""These are the exit codes; a wrong use of the options is 2, and a model that fails is 3."""


def main() -> None:
    """Run the command, turning every failure into one message and an exit code."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives files and pipes a code page, which lacks most scripts.
            stream.reconfigure(encoding="utf-8", errors="replace")
    # The libraries' many objects last; searching them for garbage takes a tenth of a small job.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        from inputmodels.cli.commands import app
        from queues.shared.kernels import small_jobs_uncompiled

        with warnings.catch_warnings(), small_jobs_uncompiled():
            # Each command prints the warnings as part of its result.
            warnings.simplefilter("ignore")
            app(prog_name="inputmodels", windows_expand_args=False)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except SystemExit as error:
        # Typer turns a closed pipe into exit code 1.
        if not isinstance(error.__context__, BrokenPipeError):
            raise
        _end_quietly()
    except ValueError as error:
        _fail(for_command(message_of(error)), BAD_INPUT)
    except OSError as error:
        # On Windows, a write to a closed pipe is an invalid argument.
        if error.errno not in (errno.EPIPE, errno.EINVAL) or error.filename is not None:
            _fail(str(error), BAD_INPUT)
        _end_quietly()
    except MemoryError:
        _fail("There is not enough memory. Use fewer values, or a smaller model.", BAD_INPUT)
    except Exception as error:
        _fail(f"This is a fault in inputmodels; please report it. {error!r}", BUG)


def _end_quietly() -> None:
    """Keep a last flush from complaining that the reader of the output has all it wants."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _fail(message: str, code: int) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(code)
