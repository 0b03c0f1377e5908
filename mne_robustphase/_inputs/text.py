"""Text as recorders and spreadsheets save it: in any encoding, with repeated labels."""

import codecs
from collections import Counter


def decode_text(content: bytes) -> str:
    """Decode UTF-16 after its mark, else UTF-8, else the Western code page."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Windows-1252 is Latin-1 with quotes and dashes in place of unused controls.
        return content.decode("cp1252", errors="replace")


def number_repeats(labels: list[str]) -> list[str]:
    """Tell repeated labels apart as MNE does, with ``-0``, ``-1`` and so on."""
    total, seen, names = Counter(labels), Counter[str](), []
    for label in labels:
        names.append(f"{label}-{seen[label]}" if total[label] > 1 else label)
        seen[label] += 1
    return names
