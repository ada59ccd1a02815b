"""A rate-compatible quasi-cyclic LDPC code: one codeword of any length, at any rate.

The codeword is a matrix with a row of `lifting` bits for each protograph column. What is sent is
the information bits, less the punctured columns, and then as many parity bits as there is room
for. Below the graph's lowest rate the sequence repeats.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from phy.arrays import SOFT_ONE, Bits, Indices, Soft
from phy.protograph import CORE_ROWS, INFO_COLUMNS, PUNCTURED_COLUMNS, ROWS, lift
from specshare_core.kernels import kernel

MAX_ITERATIONS = 100
MAX_SOFT = 24 * SOFT_ONE
"""The limit on a channel LLR and on a message. A bit's belief, their sum, then fits 16 bits."""

_PATIENCE = 8
"""The decoder gives up if the punctured bits grow no surer, by 1%, in so many iterations."""
_LIFTING_ATTEMPTS = 10
_HEAVY_ENOUGH = 13
_LN2 = round(0.65 * SOFT_ONE)  # ln(1 + e^−x) is taken as max(0, 0.65 − x/4)


@dataclass(frozen=True)
class Code:
    """The code that turns `info_bits` into `sent_bits`.

    >>> code = Code.of(info_bits=100, sent_bits=200)
    >>> bits = np.arange(100, dtype=np.uint8) % 2
    >>> soft = np.where(code.encode(bits), -100, 100).astype(np.int16)
    >>> bool((code.decode(soft) == bits).all())
    True
    """

    info_bits: int
    sent_bits: int
    lifting: int
    row_starts: Indices
    """Where each row's edges begin in `columns` and `shifts`, and where the last one's end."""
    columns: Indices
    shifts: Indices

    @staticmethod
    @lru_cache(maxsize=256)
    def of(info_bits: int, sent_bits: int) -> "Code":
        lifting = _lifting(info_bits)
        sent_parity = sent_bits - info_bits + PUNCTURED_COLUMNS * lifting
        rows = min(max(-(-sent_parity // lifting), CORE_ROWS), ROWS)
        return Code._with_shifts(info_bits, sent_bits, lifting, good_shifts(lifting)[:rows])

    @staticmethod
    def _with_shifts(info_bits: int, sent_bits: int, lifting: int, shifts: Indices) -> "Code":
        edge_rows, columns = np.nonzero(shifts >= 0)
        row_starts = np.searchsorted(edge_rows, np.arange(len(shifts) + 1))
        return Code(info_bits, sent_bits, lifting, row_starts, columns.copy(), shifts[shifts >= 0])

    def codeword(self, bits: Bits) -> Bits:
        """The whole codeword, as protograph columns by `lifting`."""
        word = np.zeros(self._shape, np.uint8)
        word.reshape(-1)[: self.info_bits] = bits
        _encode(word, self.row_starts, self.columns, self.shifts)
        return word

    def encode(self, bits: Bits) -> Bits:
        """The bits to send."""
        word = self.codeword(bits).reshape(-1)
        return np.resize(np.concatenate([word[part] for part in self._sent_parts]), self.sent_bits)

    def decode(self, soft: Soft) -> Bits:
        """The likeliest information bits found. Only a CRC can say whether they are right."""
        beliefs = _first_beliefs(soft, self._shape, self.info_bits)
        _decode(beliefs, self.row_starts, self.columns, self.shifts)
        return (beliefs.reshape(-1)[: self.info_bits] < 0).view(np.uint8)

    @cached_property
    def _shape(self) -> tuple[int, int]:
        return INFO_COLUMNS + len(self.row_starts) - 1, self.lifting

    @cached_property
    def _sent_parts(self) -> tuple[slice, slice]:
        return (
            slice(PUNCTURED_COLUMNS * self.lifting, self.info_bits),
            slice(INFO_COLUMNS * self.lifting, self._shape[0] * self.lifting),
        )


def buffer_bits(info_bits: int) -> int:
    """How many bits are sent before the sequence repeats."""
    return info_bits - PUNCTURED_COLUMNS * _lifting(info_bits) + parity_bits(info_bits)


def parity_bits(info_bits: int) -> int:
    return ROWS * _lifting(info_bits)


@lru_cache(maxsize=256)
def good_shifts(lifting: int) -> Indices:
    """The first lifting whose core has no light codeword, or failing that the best of several.

    One such codeword puts a floor of up to 2% under the loss, however strong the signal.
    """
    tried = []
    for attempt in range(_LIFTING_ATTEMPTS):
        shifts = lift(lifting, attempt)
        tried.append((_lightest_codeword(lifting, shifts), shifts))
        if tried[-1][0] >= _HEAVY_ENOUGH:
            break
    return max(tried, key=lambda each: each[0])[1]


def _lightest_codeword(lifting: int, shifts: Indices) -> int:
    """The least weight of the core's codewords that have one or two information bits set."""
    core = Code._with_shifts(INFO_COLUMNS * lifting, 0, lifting, shifts[:CORE_ROWS])
    singles = np.zeros((INFO_COLUMNS, INFO_COLUMNS, lifting), np.uint8)
    singles[..., 0] = np.eye(INFO_COLUMNS)
    words = np.array([core.codeword(bits.reshape(-1)) for bits in singles])
    word, column, place = np.nonzero(words)
    weights = np.bincount(word)
    # Two words, one of them rotated, cancel wherever they have a bit in the same place.
    a, b = np.nonzero((column[:, None] == column) & ~np.eye(len(word), dtype=bool))
    pairs = (word[a] * INFO_COLUMNS + word[b]) * lifting + (place[a] - place[b]) % lifting
    pairs, shared = np.unique(pairs, return_counts=True)
    first, second = np.divmod(pairs // lifting, INFO_COLUMNS)
    return int(min(weights.min(), (weights[first] + weights[second] - 2 * shared).min()))


def _lifting(info_bits: int) -> int:
    """Rounded up to five significant bits, so that few graphs are built and rows vectorise."""
    least = max(-(-info_bits // INFO_COLUMNS), 4)
    step = 1 << max(least.bit_length() - 5, 0)
    return -(-least // step) * step


@kernel
def accumulate(total: Soft, soft: Soft, start: int) -> None:
    """Add `soft` to a circular buffer, from `start` on."""
    done = 0
    while done < len(soft):
        target, source = total[(start + done) % len(total) :], soft[done:]
        count = min(len(target), len(source))
        for i in range(count):
            target[i] = min(max(target[i] + source[i], -MAX_SOFT), MAX_SOFT)
        done += count


@kernel
def _first_beliefs(soft: Soft, shape: tuple[int, int], info_bits: int) -> Soft:
    """What was heard of each bit of the codeword."""
    beliefs, parity = np.zeros(shape[0] * shape[1], np.int16), INFO_COLUMNS * shape[1]
    padding, punctured = parity - info_bits, PUNCTURED_COLUMNS * shape[1]
    # The buffer is summed as one run that ends with the parity. Then its start is moved down.
    run = beliefs[punctured + padding :]
    accumulate(run, soft, 0)
    plain, moved = run[: info_bits - punctured].copy(), beliefs[punctured:]
    for i in range(len(plain)):
        moved[i] = plain[i]
    beliefs[info_bits:parity] = MAX_SOFT  # known to be zero
    return beliefs.reshape(shape)


@kernel
def _add_rotated(total: Bits | Soft, bits: Bits | Soft, shift: int) -> None:
    """total ^= bits, rotated left by `shift`."""
    split = len(bits) - shift
    late, wrapped = bits[shift:], total[split:]
    for i in range(split):
        total[i] ^= late[i]
    for i in range(shift):
        wrapped[i] ^= bits[i]


@kernel
def _encode(word: Bits, row_starts: Indices, columns: Indices, shifts: Indices) -> None:
    """Fill in the parity columns, which start as zeros."""
    # In the sum of the core's rows every parity column cancels but the first, rotated by one.
    total = np.zeros(word.shape[1], np.uint8)
    for edge in range(row_starts[CORE_ROWS]):
        _add_rotated(total, word[columns[edge]], shifts[edge])
    _add_rotated(word[INFO_COLUMNS], total, len(total) - 1)
    # Each row then has one unknown column, its last. The core's final row has none.
    for row in range(len(row_starts) - 1):
        if row != CORE_ROWS - 1:
            last = row_starts[row + 1] - 1
            for edge in range(row_starts[row], last):
                _add_rotated(word[columns[last]], word[columns[edge]], shifts[edge])


@kernel
def _box_plus(a: np.int16, b: np.int16) -> np.int16:
    """The magnitude of the LLR of the XOR of two bits whose LLRs have magnitudes a and b.

    Every step is cut back to 16 bits, which lets the compiler use 16-bit vector lanes.
    """
    low, high = min(a, b), max(a, b)
    near = max(np.int16(_LN2 - (np.int16(high - low) >> 2)), np.int16(0))
    far = max(np.int16(_LN2 - (np.int16(high + low) >> 2)), np.int16(0))
    return max(np.int16(low - near + far), np.int16(0))


@kernel
def _update_checks(inputs: Soft, messages: Soft, scratch: Soft) -> None:
    """One row of checks. `inputs` holds the beliefs of its bits, before and after.

    This is approximate-min*: the least sure bit gets its exact message, and all the others share
    the one that combines every input.
    """
    least, rest, sign, every = scratch[0], scratch[1], scratch[2], scratch[3]
    size = inputs.shape[1]
    for i in range(size):
        least[i], rest[i], sign[i] = MAX_SOFT, MAX_SOFT, 0
    for edge in range(len(inputs)):
        belief, message = inputs[edge], messages[edge]
        for i in range(size):
            value = np.int16(belief[i] - message[i])
            magnitude = max(value, np.int16(-value))
            belief[i] = value
            sign[i] ^= value
            rest[i] = _box_plus(rest[i], max(magnitude, least[i]))
            least[i] = min(magnitude, least[i])
    for i in range(size):
        every[i] = _box_plus(rest[i], least[i])
    for edge in range(len(inputs)):
        belief, message = inputs[edge], messages[edge]
        for i in range(size):
            value, own, shared = belief[i], rest[i], every[i]
            magnitude = own if max(value, np.int16(-value)) == least[i] else shared
            reply = np.int16(-magnitude) if np.int16(sign[i] ^ value) < 0 else magnitude
            message[i] = reply
            belief[i] = value + reply


@kernel
def _rotate(target: Soft, source: Soft, shift: int) -> None:
    """target = source, rotated left by `shift`."""
    split = len(source) - shift
    late, wrapped = source[shift:], target[split:]
    for i in range(split):
        target[i] = late[i]
    for i in range(shift):
        wrapped[i] = source[i]


@kernel
def _decode(beliefs: Soft, row_starts: Indices, columns: Indices, shifts: Indices) -> int:
    """Layered belief propagation, in place, until it succeeds or stalls. Returns iterations."""
    size = beliefs.shape[1]
    messages = np.zeros((len(columns), size), np.int16)
    inputs = np.empty((INFO_COLUMNS + CORE_ROWS, size), np.int16)
    scratch = np.empty((4, size), np.int16)
    patience = _PATIENCE + 1024 // size  # a short code's progress is fitful, and costs little
    punctured, surest, surest_at = beliefs[:PUNCTURED_COLUMNS].reshape(-1), 0, 0
    for iteration in range(MAX_ITERATIONS):
        # The sparse rows go first, since they recover the punctured bits soonest.
        for row in range(len(row_starts) - 2, -1, -1):
            first, last = row_starts[row], row_starts[row + 1]
            for edge in range(first, last):
                _rotate(inputs[edge - first], beliefs[columns[edge]], shifts[edge])
            _update_checks(inputs[: last - first], messages[first:last], scratch)
            for edge in range(first, last):
                _rotate(beliefs[columns[edge]], inputs[edge - first], size - shifts[edge])
        sureness = 0
        for i in range(len(punctured)):
            sureness += abs(int(punctured[i]))
        if sureness > 1.01 * surest:
            surest, surest_at = sureness, iteration
        if iteration - surest_at >= patience or _core_holds(beliefs, row_starts, columns, shifts):
            return iteration + 1
    return MAX_ITERATIONS


@kernel
def _core_holds(beliefs: Soft, row_starts: Indices, columns: Indices, shifts: Indices) -> bool:
    """Whether the beliefs' signs satisfy the core's checks, which cover every information bit."""
    for row in range(CORE_ROWS):
        signs = np.zeros(beliefs.shape[1], np.int16)
        for edge in range(row_starts[row], row_starts[row + 1]):
            _add_rotated(signs, beliefs[columns[edge]], shifts[edge])
        failed = 0
        for i in range(len(signs)):
            failed |= signs[i]
        if failed < 0:
            return False
    return True
