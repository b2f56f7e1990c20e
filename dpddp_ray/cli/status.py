"""Exit statuses, and failures as sentences."""

from dpddp_ray.errors import InputError, RunError

DONE = 0
FAULT = 1
WRONG_INPUT = 2
NOT_SAFE = 3
INTERRUPTED = 130


def exit_status(method: str, safe: bool) -> int:
    """The paper's method is an experiment, which has done its job when it has run."""
    return DONE if safe or method == "paper" else NOT_SAFE


def explain(error: BaseException) -> str:
    if isinstance(error, InputError | RunError):
        return str(error)
    if isinstance(error, MemoryError):
        return "the machine ran out of memory; use fewer agents or fewer steps"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename2 or error.filename}: {error.strerror}"
    return f"{type(error).__name__}: {error}".removesuffix(": ")
