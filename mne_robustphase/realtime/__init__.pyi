from ._stream import PhaseStream

__all__ = ["PhaseStream"]
