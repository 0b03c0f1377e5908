"""The page on which a reader accepts or rejects candidate spikes."""

from ._page import write_review_page

__all__ = ["write_review_page"]
