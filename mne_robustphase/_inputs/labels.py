"""What a channel's label says that it records."""

import re
from collections.abc import Sequence
from functools import lru_cache

from .montage import bare_label, numbered_series, scalp_pair, scalp_site

INTRACRANIAL = ("seeg", "ecog", "dbs")

# Words that no electrode on or in the head is named after, by MNE's channel type.
_PLAIN = {
    "ecg": r"e[ck]g[a-z]{0,3}|[lr]e[ck]g|heart|cardi(ac|o)",
    "eog": r"[a-z]{0,2}eog[a-z]{0,5}|eyes?|[hv]eo[lru]?",
    "emg": r"[a-z]{0,4}emg[a-z]{0,6}|[lrc]?chin[lrcz]?|(sub)?mental(is)?|menton|kinn"
    r"|[lr]?leg[lrs]?|tib(ialis)?|masseter|bein|delt(oid)?",
    "resp": r"resp[a-z]*|[a-z]{0,3}flow|airflow|thora(x|cic)|thor|chest|abdo[a-z]*"
    r"|nasal|cannula|effort|therm(istor|ocouple)?|snor[a-z]*|breath[a-z]*|cpap|ptaf"
    r"|atmung|schnarch[a-z]*",
    "temperature": r"temperature",
    "gsr": r"gsr|eda",
    "bio": r"s[ap]o2|osat|(et|tc)?co2[a-z]*|pleth[a-z]*|ppg|puls(e[a-z]*)?|oxime[a-z]*"
    r"|bpm|heartrate|beat",
    "stim": r"status|trig(ger)?s?|sti",
    "misc": r"photic[a-z]*|photo(diode)?|phot|events?|markers?|mark|annotations?"
    r"|acc(el[a-z]*)?[xyz]?|gyro[a-z]*|position|lage|body|light|audio|sound|battery"
    r"|counter|timestamps?|impedance|bursts|suppr|unused|spare|empty|misc",
}
# Short words that also name implants: LOC1 to LOC8 lie on the left occipital lobe.
_SHORT = {
    "eog": r"[lr]oc|[lr][ul]e|[lr]lc|[lr]uc|[ils]o",
    "emg": r"[lr]at|arm",
    "resp": r"abd|tho|sum|png",
    "temperature": r"temp",
    "bio": r"hr|pr|ibi|bp|plet",
    "stim": r"stim",
    "misc": r"dc|aux|erg|mic|pos|mkr?|ttl|sync|ph|xyz",
}
_PATTERNS = [
    {kind: re.compile(words) for kind, words in table.items()}
    for table in (_PLAIN, _SHORT)
]
# No letter or digit; Nihon Kohden's $A1 and DC01; BrainMaster's spare input 23A-23R;
# the accelerometer of Brain Products' LiveAmp.
_NO_ELECTRODE = re.compile(
    r"[\W_]*(-\d+)?|(pol )?\$\w+|pol dc\d\d|(eeg )?\d+a-\d+r|[xyz]_dir"
)
_SLEEP_EOG = re.compile(r"(eeg )?e[12][-:][am][12]")
# What is left of an implant on the left or right, when its other contacts were dropped.
_LONE_CONTACT = re.compile(r"([lr](oc|at|ue|le|lc|uc)|[ils]o) ?\d")
_WORD = re.compile(r"s[ap]o2|(?:et|tc)?co2|[a-z]+")
_IMPLANT = re.compile(r"(seeg|ecog|dbs|ieeg)(?![a-z])")
# Series with these stems are an amplifier's inputs, which can be wired to anything.
_INPUTS = re.compile(r"|e|x|ex|exg|bip|aux|ch|chan|channel|in|input|sim")


def label_types(ch_names: Sequence[str]) -> list[str | None]:
    """Return the channel type that each label stands for, or None if it names none."""
    return list(_read_labels(tuple(ch_names))[0])


def sensor_type(transducer: str) -> str | None:
    """Return the channel type that a header's words for a sensor stand for."""
    words = _WORD.findall(transducer.lower())
    if {"depth", "seeg"}.intersection(words):
        return "seeg"
    if {"subdural", "ecog"}.intersection(words):
        return "ecog"
    return None if "eeg" in words else _match(words, _PATTERNS[0])


def named_electrodes(ch_names: Sequence[str]) -> list[bool]:
    """Return which labels name a place on the scalp or a contact of an implant."""
    return list(_read_labels(tuple(ch_names))[1])


@lru_cache(maxsize=16)
def _read_labels(ch_names: tuple[str, ...]) -> tuple[list[str | None], list[bool]]:
    contacts = _implant_contacts(ch_names)
    placed = [i in contacts or _is_scalp(name) for i, name in enumerate(ch_names)]
    kinds = list(map(_label_type, ch_names, placed))
    return kinds, [
        kind in INTRACRANIAL or (is_placed and kind is None)
        for kind, is_placed in zip(kinds, placed, strict=True)
    ]


def _implant_contacts(ch_names: Sequence[str]) -> set[int]:
    """Return the channels that are named like the contacts of an implant."""
    series = [
        (stem, members)
        for stem, members in numbered_series(ch_names)
        if not (
            _INPUTS.fullmatch(stem) or re.search("e[ckom]g|trig|event|accel|gyro", stem)
        )
        and not all(_is_scalp(ch_names[index]) for index in members)
    ]
    has_scalp = any(map(_is_scalp, ch_names))

    def is_doubtful(stem: str) -> bool:
        said = _match(_WORD.findall(stem), _PATTERNS[0])
        return bool(said) or (stem == "dc" and has_scalp)

    # LEG1 to LEG4 and DC1 to DC8 are auxiliary, unless other implants are beside them.
    if all(is_doubtful(stem) for stem, _ in series):
        series = []
    contacts = {index for _, members in series for index in members}
    if contacts or not has_scalp:
        labels = map(bare_label, ch_names)
        contacts |= {i for i, label in enumerate(labels) if _LONE_CONTACT.match(label)}
    return contacts


def _label_type(name: str, is_placed: bool) -> str | None:
    label = name.strip().lower()
    if implant := _IMPLANT.match(label):
        return implant[1].replace("ieeg", "seeg")
    if _SLEEP_EOG.fullmatch(label):
        return "eog"
    if _NO_ELECTRODE.fullmatch(label):
        return "misc"
    if is_placed:
        return None
    words = _WORD.findall(bare_label(name))
    # A short word counts only at the start: "L Temp" is a lobe.
    return _match(words, _PATTERNS[0]) or _match(words[:1], _PATTERNS[1])


def _is_scalp(name: str) -> bool:
    return bool(scalp_site(name) or scalp_pair(name))


def _match(words: list[str], patterns: dict[str, re.Pattern[str]]) -> str | None:
    for word in words:
        for kind, pattern in patterns.items():
            if pattern.fullmatch(word):
                return kind
    return None
