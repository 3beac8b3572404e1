"""Numbers with a fixed count of decimals, parsed eight digits at a time.

Most programs write their measurements this way, and it takes half the time of a general parser.
"""

import numpy as np

from inputmodels._types import Floats, Ints

_WIDEST = 17
_PADDING = 24
_CACHED = 1 << 14
_HIGH_BITS = np.uint64(0x8080808080808080)
# Masks for the last 0 to 8 bytes of a word.
_KEEP = np.array([2**64 - 2 ** (64 - 8 * count) for count in range(9)], dtype=np.uint64)


def fixed_point(codes: np.ndarray, ends: Ints, lengths: Ints) -> Floats | None:
    """The fields of `codes`, if all are unsigned numbers with as many decimals as the first."""
    places = len(codes[ends[0] - lengths[0] : ends[0]].tobytes().partition(b".")[2])
    if lengths.max() > _WIDEST or lengths.min() <= places:
        return None
    layout = (b"." + b"0" * places if places else b"").rjust(_PADDING, b"0")
    padded, values = np.append(np.zeros(_PADDING, np.uint8), codes), np.empty(len(ends))
    for start in range(0, len(ends), _CACHED):
        rows = slice(start, start + _CACHED)
        if (ticks := _digits(padded, ends[rows], lengths[rows], layout)) is None:
            return None
        if places:  # Take out the 0 that the point was read as.
            ticks -= ticks // 10 ** (places + 1) * (9 * 10**places)
        # Below 2**53 both numbers are exact as floats, so their quotient is rounded correctly.
        if ticks.max() >= 2**53:
            return None
        np.divide(ticks, 10.0**places, out=values[rows])
    return values


def _digits(padded: np.ndarray, ends: Ints, lengths: Ints, layout: bytes) -> Ints | None:
    """The fields as whole numbers, if each has a digit wherever `layout` has 0, and its point."""
    size, least = -(-int(lengths.max()) // 8) * 8, lengths.min()
    windows = np.ndarray(len(padded) - _PADDING, f"V{size}", padded, _PADDING - size, (1,))
    words = windows[ends].view("<u8").reshape(len(ends), -1)
    zeros = np.frombuffer(layout[-size:], "<u8")
    # Adding these sets the high bit of a digit that is over 9, and of a point that is over 0.
    limits = np.frombuffer(layout[-size:].translate(bytes.maketrans(b"0.", b"\x76\x7f")), "<u8")
    result = np.zeros(len(ends), dtype=np.int64)
    for index, after in enumerate(range(size - 8, -1, -8)):
        word = words[:, index] ^ zeros[index]
        if least < after + 8:
            word &= _KEEP.take(lengths - after, mode="clip")
        if np.bitwise_or.reduce((word + limits[index]) | word) & _HIGH_BITS:
            return None
        # Neighbours join into numbers of two, four and then eight digits.
        for bits, mask in ((8, 0x00FF00FF00FF00FF), (16, 0x0000FFFF0000FFFF), (32, 0xFFFFFFFF)):
            word *= np.uint64((10 ** (bits // 8) << bits) + 1)
            word >>= np.uint64(bits)
            word &= np.uint64(mask)
        result *= 10**8
        result += word.view(np.int64)
    return result
