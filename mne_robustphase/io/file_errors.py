"""Why a recording does not open, blaming the file only if it is at fault."""

import re

# The packages that MNE's readers import on demand.
_READER_PACKAGES = re.compile(
    r"\b(antio|curryreader|defusedxml|mffpy|neo|pymatreader|pymef|h5io)\b"
)


class UnreadableError(ValueError):
    """A file that does not open, with a message that is ready for the user."""


class DamagedError(UnreadableError):
    """A file whose bytes are not what its format requires."""

    def __init__(self, evidence: object) -> None:
        self.evidence = str(evidence).rstrip(".")
        super().__init__(self.evidence)

    def __str__(self) -> str:
        return f"It is damaged, cut short or no recording: {self.evidence}."


def explain(error: Exception, format_name: str, file_name: str) -> Exception:
    """Return the exception to raise in place of one from a format's reader."""
    start = f"{file_name} cannot be read as {format_name}."
    cause = " ".join(str(error).split()).rstrip(".")
    if isinstance(error, UnreadableError):
        return ValueError(f"{start} {error}")
    asks_to_install = isinstance(error, ImportError) or re.search(
        "install|import", cause
    )
    if asks_to_install and (package := _READER_PACKAGES.search(cause)):
        return ImportError(
            f"{start} Its reader needs another package: pip install {package[1]}"
        )
    if isinstance(error, FileNotFoundError):
        return FileNotFoundError(f"{start} A file that it needs is missing: {cause}.")
    if isinstance(error, PermissionError):
        return PermissionError(f"{start} Access is denied: {cause}.")
    if isinstance(error, NotImplementedError):
        return ValueError(f"{start} MNE does not support this variant: {cause}.")
    named = f"{type(error).__name__}: {cause}".rstrip(": ")
    return ValueError(f"{start} MNE's reader stops with {named}.")
