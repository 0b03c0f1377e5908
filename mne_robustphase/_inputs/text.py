"""Text in whichever encoding a recorder or a spreadsheet saved it."""

import codecs


def decode_text(content: bytes) -> str:
    """Decode UTF-16 after its mark, else UTF-8, else the Western code page."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Windows-1252 is Latin-1 with quotes and dashes in place of unused controls.
        return content.decode("cp1252", errors="replace")
