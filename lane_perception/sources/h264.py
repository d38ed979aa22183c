"""Just enough of H.264's syntax to notice lost pictures, which FFmpeg patches over without a word.

The clauses are those of ITU-T H.264.
"""

from __future__ import annotations

import re
from contextlib import suppress

_UNIT = re.compile(b"\0\0\1(?=(.))", re.DOTALL)
_SLICE, _KEY_SLICE, _SEQUENCE = 1, 5, 7
_HIGH_PROFILES = (44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244)


class _Bits:
    def __init__(self, data: bytes) -> None:
        data = data.replace(b"\0\0\3", b"\0\0")
        self._value, self._left = int.from_bytes(data, "big"), 8 * len(data)

    def take(self, count: int) -> int:
        """Raises ValueError past the end."""
        self._left -= count
        return (self._value >> self._left) & ((1 << count) - 1)

    def golomb(self) -> int:
        zeros = 0
        while not self.take(1):
            zeros += 1
        return (1 << zeros) - 1 + self.take(zeros)


class LossCounter:
    """Follows `frame_num`, which rises by one after each picture that others are built on (7.4.3)."""

    def __init__(self) -> None:
        self._bits = 0
        self._last: int | None = None

    def lost_before(self, packet: bytes) -> int:
        """How many such pictures are missing between the last packet and this one."""
        with suppress(ValueError):
            for unit in _UNIT.finditer(packet):
                kind, start = unit[1][0] & 31, unit.end() + 1
                if kind == _SEQUENCE:
                    self._bits = _frame_number_bits(_Bits(packet[start : start + 600]))
                elif kind in (_SLICE, _KEY_SLICE) and self._bits:
                    return self._follow(_Bits(packet[start : start + 24]), kind, bool(unit[1][0] >> 5))
        return 0

    def _follow(self, header: _Bits, kind: int, is_reference: bool) -> int:
        for _ in ("first_mb_in_slice", "slice_type", "pic_parameter_set_id"):
            header.golomb()
        number, last, cycle = header.take(self._bits), self._last, 1 << self._bits
        self._last = number if is_reference else (number - 1) % cycle
        return 0 if kind == _KEY_SLICE or last is None else max((number - last) % cycle - 1, 0)


def _frame_number_bits(sequence: _Bits) -> int:
    """From a sequence parameter set (7.3.2.1.1); 0 where the slices are laid out otherwise."""
    profile = sequence.take(24) >> 16
    sequence.golomb()
    if profile in _HIGH_PROFILES:
        full_chroma = sequence.golomb() == 3
        if full_chroma and sequence.take(1):
            return 0
        for _ in ("bit_depth_luma", "bit_depth_chroma"):
            sequence.golomb()
        if sequence.take(2) & 1:
            for index in range(12 if full_chroma else 8):
                if sequence.take(1):
                    _pass_scaling_list(sequence, 16 if index < 6 else 64)
    bits = sequence.golomb() + 4
    return bits if bits <= 16 else 0


def _pass_scaling_list(sequence: _Bits, length: int) -> None:
    scale = 8
    for _ in range(length):
        code = sequence.golomb()
        scale = (scale + ((code + 1) // 2 if code % 2 else -(code // 2))) % 256
        if not scale:
            return
