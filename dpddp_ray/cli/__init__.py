"""The `dpddp` command. Each subcommand is a module with `main(arguments) -> int`, imported when it is asked for."""

import atexit
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from dpddp_ray.cli.console import Notices, warn
from dpddp_ray.cli.status import FAULT, INTERRUPTED, WRONG_INPUT, explain
from dpddp_ray.errors import InputError, RunError, suggest
from dpddp_ray.interrupts import interrupts_outside_kernels

COMMANDS = ("plan", "replan", "check", "export", "table", "track")
HELP = """\
Plan flights for a swarm, and verify that they are safe.

  dpddp plan [FILE] [key=value ...]                plan one mission, or with -m a sweep
  dpddp replan DIR [FILE] at=SECONDS               go on from an instant, for a changed mission
  dpddp check FILE PATH                            judge any planner's flights against a mission
  dpddp export DIR to=qgc|crazyswarm|skybrush      write a safe plan's flight files
  dpddp table [key=value ...]                      rerun the paper's table of penalty schemes
  dpddp track DIR                                  send MLflow what it lacks of a run or a sweep

Examples:
  dpddp plan mission=scenario3
  dpddp plan survey.yaml backend=local out=survey
  dpddp check survey.yaml survey/trajectories.csv

`dpddp COMMAND --help` says more. Exit status: 0 done, 2 wrong or impossible input, 3 not safe."""


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # the whole process is ours
        # Most of a short run is imports, and the collector would walk their objects again and again, and at the exit.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        with _as_a_command():
            status = _dispatch(words)
            sys.stdout.flush()
            return status
    except KeyboardInterrupt:
        warn("interrupted")
        return INTERRUPTED
    except BrokenPipeError:  # such as `dpddp ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAULT
    except (InputError, RunError, OSError) as error:
        warn(explain(error))
        return WRONG_INPUT if isinstance(error, InputError) else FAULT


def _dispatch(words: list[str]) -> int:
    match words:
        case [] | ["-h" | "--help" | "help"]:
            print(HELP)
            return 0
        case ["--version"]:
            from dpddp_ray.results.versions import version_of

            print("dpddp-ray", version_of("dpddp-ray"))
            return 0
        case ["-sc" | "--shell-completion", *_]:  # as Hydra's scripts call it
            return _dispatch(["plan", *words])
        case ["help" | "-h" | "--help", command]:
            return _dispatch([command, "--help"])
        case [command, *arguments] if command in COMMANDS:
            return import_module(f"{__name__}.{command}").main(arguments)
    raise InputError(f"unknown command '{words[0]}'; {suggest(words[0], COMMANDS)}")


@contextmanager
def _as_a_command() -> Iterator[None]:
    """Show the package's notices, and let `kill` clean up as Ctrl-C does."""
    logger, notices = logging.getLogger("dpddp_ray"), Notices()
    level, propagate = logger.level, logger.propagate
    logger.addHandler(notices)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    owns_signals = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler) if owns_signals else None
    try:
        with interrupts_outside_kernels():
            yield
    finally:
        if handler is not None:
            signal.signal(signal.SIGTERM, handler)
        logger.removeHandler(notices)
        logger.setLevel(level)
        logger.propagate = propagate
