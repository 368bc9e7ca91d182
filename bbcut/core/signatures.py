"""A break's one time signature. Music may change metre from bar to bar: see `time.Metre`."""

from fractions import Fraction

from bbcut.core.errors import BBCutError, brief
from bbcut.core.time import Metre

Signature = tuple[int, int]  # (7, 8) is 7/8

FOUR_FOUR: Signature = (4, 4)


def parse_signature(value: object) -> Signature:
    """From text such as "7/8", or from such a pair of numbers."""
    text = "/".join(map(str, value)) if isinstance(value, tuple) else value
    try:
        (signature,) = Metre.parse(text if isinstance(text, str) else "").signatures
    except (BBCutError, ValueError):
        raise BBCutError(f"{brief(value)} is not a metre; write one such as '3/4' or '7/8'.") from None
    return signature


def signature_text(signature: Signature) -> str:
    """As in "7/8"."""
    return "{}/{}".format(*signature)


def beats_in_bar(signature: Signature) -> Fraction:
    """A bar's length in quarter notes."""
    return Fraction(4 * signature[0], signature[1])
