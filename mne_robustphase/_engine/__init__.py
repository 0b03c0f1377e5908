"""From clean spans to the fields of an estimate, chunk by chunk. Internal."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
