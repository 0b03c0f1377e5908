"""Which traces the page draws, in what order, and at what gain."""

from collections.abc import Iterator
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray

from ..._inputs import (
    ELECTRODE_TYPES,
    Derivation,
    average_derivations,
    bipolar_derivations,
    describe_channel,
    electrode_labels,
    heart_channels,
    in_reading_order,
    recording_sites,
    scalp_pair,
    without_type,
)

_BRAIN_TYPES = (*ELECTRODE_TYPES, "csd", "mag", "grad")
_BODY_TYPES = ("eog", "emg", "ecg")
# Rows lie this many times the median absolute value apart: about 70 µV in waking EEG.
_SPACING_IN_MEDIANS = 12.0
_GAINS_IN_DECADE = 6  # 1, 1.5, 2, 3, 5 and 7, as in signals.js
_LEVELS_IN_ROW = 200


class Layout:
    """The channels shown: the brain's, searched or not, then the body's."""

    def __init__(self, raw: mne.io.BaseRaw, searched: list[str]) -> None:
        self._info, self._searched = raw.info, searched
        self._kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
        self._kinds |= dict.fromkeys(heart_channels(raw), "ecg")
        types = dict.fromkeys([*_BRAIN_TYPES, *(self._kinds[n] for n in searched)])
        self._types = [kind for kind in types if kind not in _BODY_TYPES]
        self._types += _BODY_TYPES
        self.names = [
            name
            for kind in self._types
            for name in raw.ch_names
            if self._kinds[name] == kind
            and (kind in _BRAIN_TYPES + _BODY_TYPES or name in searched)
        ]
        self._types = list(dict.fromkeys(self._kinds[name] for name in self.names))
        self._labels = electrode_labels(raw.ch_names)
        self.row_of = {name: row for row, name in enumerate(self.names)}

    def channels(self) -> list[dict[str, Any]]:
        """Describe each row of the windows."""
        return [
            {
                "label": self._labels[name],
                "group": self._types.index(self._kinds[name]),
                "style": self._style(name),
            }
            for name in self.names
        ]

    def _style(self, name: str) -> str:
        if self._kinds[name] == "ecg":
            return "heart"
        if name in self._searched:
            return ""
        return "bad" if name in self._info["bads"] else "unsearched"

    def groups(self, survey: NDArray) -> tuple[list[dict[str, Any]], NDArray]:
        """Choose a gain for each type, and each row's step of rounding in SI units."""
        groups, steps = [], np.empty(len(self.names))
        for kind in self._types:
            rows = [self.row_of[n] for n in self.names if self._kinds[n] == kind]
            index = self._info["ch_names"].index(self.names[rows[0]])
            _, unit, factor = describe_channel(self._info, index)
            is_voltage = self._info["chs"][index]["unit"] == FIFF.FIFF_UNIT_V
            if is_voltage:
                unit, factor = "µV", 1e6
            spacing = _row_spacing(factor * survey[rows], kind)
            steps[rows] = spacing / _LEVELS_IN_ROW / factor
            groups.append(
                {
                    "unit": unit,
                    "rank": round(_GAINS_IN_DECADE * np.log10(spacing)),
                    "step": spacing / _LEVELS_IN_ROW,
                    "isVoltage": bool(is_voltage),
                    "isBrain": kind != "ecg",
                }
            )
        return groups, steps

    def montages(self) -> dict[str, dict[str, Any]]:
        """Describe the montages that these channels allow."""
        good = [
            name
            for name in self.names
            if name not in self._info["bads"] and self._kinds[name] in _BRAIN_TYPES
        ]
        # A few picks make no average, while a few channels were left out for a reason.
        averaged = [name for name in good if name in self._searched]
        averaged = averaged if 2 * len(averaged) > len(good) else good
        average = {d.channel: d for d in average_derivations(self._info, averaged)}
        pairs = bipolar_derivations(self._info, good)

        recorded = list(self._chains(self.names))
        title = "As recorded" if self._is_bipolar() else "Referential"
        montages = {"referential": self._montage(title, recorded)}
        if average:
            chains = [[average.get(d.channel, d) for d in chain] for chain in recorded]
            montages["average"] = self._montage("Average", chains)
        if pairs:
            chains = [*_linked(pairs), *self._chains(self._beside(pairs))]
            montages["bipolar"] = self._montage("Longitudinal bipolar", chains)
        return montages

    def _is_bipolar(self) -> bool:
        sites = recording_sites(self._searched)
        return not any(sites) and any(map(scalp_pair, self._searched))

    def _beside(self, pairs: list[Derivation]) -> list[str]:
        """Return the channels in no pair, but for the many others of a dense cap."""
        paired = {name for pair in pairs for name in pair.electrodes}
        rest = [name for name in self.names if name not in paired]
        others = [name for name in rest if self._kinds[name] != "eeg"]
        return others if len(rest) - len(others) > len(pairs) else rest

    def _chains(self, names: list[str]) -> Iterator[list[Derivation]]:
        for kind in self._types:
            own = [name for name in names if self._kinds[name] == kind]
            for chain in in_reading_order(self._info, own):
                yield [Derivation(name) for name in chain]

    def _montage(self, title: str, chains: list[list[Derivation]]) -> dict[str, Any]:
        references = list({d.reference: 0 for c in chains for d in c if d.reference})
        traces = [
            {
                "label": self._label(each),
                "channel": self.row_of[each.channel],
                "electrodes": [self.row_of[name] for name in each.electrodes],
                "reference": references.index(each.reference)
                if each.reference
                else None,
                "apart": bool(number and not place),
            }
            for number, chain in enumerate(chains)
            for place, each in enumerate(chain)
        ]
        rows = [[self.row_of[name] for name in names] for names in references]
        return {"title": title, "traces": traces, "references": rows}

    def _label(self, derivation: Derivation) -> str:
        if not derivation.reference:
            return without_type(derivation.channel)
        first, *more = derivation.reference
        reference = "Avg" if more else self._labels[first]
        return f"{self._labels[derivation.channel]}-{reference}"


def _linked(pairs: list[Derivation]) -> list[list[Derivation]]:
    """Split pairs into chains, in which each begins where the last ended."""
    chains: list[list[Derivation]] = []
    for pair in pairs:
        if chains and chains[-1][-1].reference == (pair.channel,):
            chains[-1].append(pair)
        else:
            chains.append([pair])
    return chains


def _row_spacing(traces: NDArray, kind: str) -> float:
    """Return an amplitude between rows at which the typical trace is easy to read."""
    sizes = [
        np.quantile(values, 0.995)  # the heart is all peaks
        if kind == "ecg"
        else _SPACING_IN_MEDIANS * np.median(values)
        for trace in abs(traces)
        if len(values := trace[trace > 0])
    ]
    return float(np.median(sizes)) if sizes else 1.0
