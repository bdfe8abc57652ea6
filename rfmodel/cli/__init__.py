"""The ``rfmodel`` command, the only part of the package that prints."""

import gc
import os
import sys

_INTERRUPTED = 130


def main(arguments: list[str] | None = None) -> None:
    try:
        _run(arguments)
    except BaseException as error:
        if not _was_interrupted(error):
            raise
        sys.exit(_INTERRUPTED)


def _was_interrupted(error: BaseException | None) -> bool:
    """Libraries turn a Ctrl-C that meets them while they load into errors of their own."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _was_interrupted(error.__context__))


def _run(arguments: list[str] | None) -> None:
    if arguments is None:  # the process is ours
        # The matrices are too small to gain from threads, and the few cycles are not worth seeking often.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        gc.set_threshold(200_000)
        bytes(2**24)  # once it has freed a large block, glibc keeps smaller ones instead of mapping each anew
    from rfmodel.cli.app import app
    from rfmodel.cli.console import say
    from rfmodel.messages import InputError

    try:
        app(arguments, prog_name="rfmodel")
    except InputError as error:
        say(f"error: {error}", "red", err=True)
        sys.exit(2)
    finally:
        if arguments is None:
            gc.freeze()  # spares the search for cycles at exit
