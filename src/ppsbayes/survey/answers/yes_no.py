"""The words for yes and no."""

# ruff: noqa: RUF001
import re
import unicodedata
from collections.abc import Iterable

_YES = (
    "yes y true t ja j oui si sí sì sim tak ano áno igen kyllä evet da já jah taip jā ναι да так はい 是 예 네 نعم כן "
    "wahr vrai verdadero verdadeiro vero waar sant sand tosi prawda pravda igaz doğru истина"
)
_NO = (
    "no n false f nein nee neen nej nei non não nao nie ne nem ei hayır hayir nu nē όχι нет не ні いいえ 否 "
    "아니요 아니오 لا לא falsch faux falso onwaar falskt falsk usant epätosi fałsz nepravda hamis yanlış ложь"
)
_MEANINGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_LETTERS = ({"y", "n"}, {"t", "f"}, {"j", "n"})
_CODE_IN_FRONT = re.compile(r"^[(\[]?-?\d+[\s.:=)\]-]+(?=\D)")  # value labels such as "1. Yes"


def _word(label: str) -> str:
    return _CODE_IN_FRONT.sub("", unicodedata.normalize("NFKC", label)).strip().rstrip(".").lower()


def meaning(label: str) -> bool | None:
    return _MEANINGS.get(_word(label))


def all_yes_or_no(labels: Iterable[str]) -> bool:
    """Single letters must be of one pair: T and N, or Y and F, stand for something else."""
    words = {_word(label) for label in labels}
    letters = words & set().union(*_LETTERS)
    return words <= _MEANINGS.keys() and any(letters <= pair for pair in _LETTERS)
