"""Checks of arguments, with messages that say what to change."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import mne
import numpy as np

from .memory import available_memory


def warn(message: str) -> None:
    """Warn as MNE does, pointing at the caller's line."""
    mne.utils.warn(
        message,
        module="mne_robustphase",
        ignore_namespaces=("mne", "mne_robustphase", "functools"),
    )


def check_instance(value: Any, name: str, *, epochs: bool = True) -> None:
    """Require a Raw, or also Epochs where they are allowed."""
    kinds = (mne.io.BaseRaw, mne.BaseEpochs) if epochs else (mne.io.BaseRaw,)
    if not isinstance(value, kinds):
        wanted = "Raw or Epochs" if epochs else "Raw"
        raise TypeError(
            f"{name} must be an MNE {wanted} object, got {type(value).__name__}. "
            "An array can be wrapped with mne.io.RawArray."
        )


def check_option(value: Any, name: str, options: Collection[str]) -> None:
    """Require one of a few strings."""
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {listed}, got {value!r}.")


def check_number(value: Any, name: str) -> float:
    """Require a finite real number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}.")
    if not np.isfinite(float(value)):
        raise ValueError(f"{name} must be finite, got {value}.")
    return float(value)


def check_positive(value: Any, name: str, *, zero: bool = False) -> float:
    """Require a finite number above 0, or from 0 up."""
    number = check_number(value, name)
    if number < 0 or (number == 0 and not zero):
        wanted = "0 or more" if zero else "positive"
        raise ValueError(f"{name} must be {wanted}, got {value}.")
    return number


def check_probability(value: Any, name: str) -> float:
    """Require a number strictly between 0 and 1."""
    number = check_number(value, name)
    if not 0 < number < 1:
        raise ValueError(
            f"{name} must lie between 0 and 1 (5% is written 0.05), got {value}."
        )
    return number


def check_count(value: Any, name: str, *, minimum: int = 1) -> int:
    """Require a whole number from ``minimum`` up."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}.")
    return int(value)


def check_seed(random_state: Any) -> int:
    """Reduce any of MNE's forms of ``random_state`` to one integer."""
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**31))
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    return check_count(random_state, "random_state", minimum=0)


def check_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse, before anything is allocated, what the free memory cannot hold."""
    if n_bytes < 2**26:
        return
    available, limit = available_memory()
    if n_bytes > available:
        under = f" under {limit}" if limit else ""
        raise MemoryError(
            f"{what} would take {n_bytes / 1e9:,.1f} GB of memory, and "
            f"{available / 1e9:,.1f} GB are available{under}. {remedy}"
        )


def name_some(names: Collection[str], limit: int = 5) -> str:
    """List the first few names for a message."""
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(list(names)[:limit]) + rest
