"""The visemes of a phone that is written in the International Phonetic Alphabet, or in SAMPA."""

# ruff: noqa: RUF001 (phonetic letters look like Latin ones)

import re
import unicodedata

_VOWELS = {"aa": "aɑɐæʌəɶ", "E": "eɛɘɜ", "ih": "iɪɨᵻɯjɰʝ", "oh": "oɔɒøœɵɤɞ", "ou": "uʊʉyʏᵿwʍɥ", "RR": "ɚɝ"}
_CONSONANTS = {
    "PP": "pbmɓʙʘβ", "FF": "fvʋɱɸⱱ", "TH": "θð", "DD": "tdʈɖɗɾɽǀǃǁǂ", "kk": "kgɡcɟqɢŋɴxɣχhɦħʕʔɠʄ", "CH": "ʃʒʂʐɕʑʧʤʨʥɧ",
    "SS": "szʦʣ", "nn": "nɲɳlɫɭʎʟɬɮɺ", "RR": "rɹɻʁʀ",
}  # fmt: skip
_VISEMES = {letter: viseme for viseme, letters in (*_VOWELS.items(), *_CONSONANTS.items()) for letter in letters}
_ALL_VOWELS = "".join(_VOWELS.values())
_SAMPA = str.maketrans("A{6QE@3IO29&U}VYBCDGLJNRSTHZ?M45X1", "ɑæɐɒɛəɜɪɔøœɶʊʉʌʏβxðɣʎɲŋʁʃθɥʒʔɯɾɫχɨ")
_MARKS = ("Mn", "Lm", "Sk", "Nd", "No", "Cf")  # Unicode's classes for stress, length, tone, ties and other diacritics


def ipa_visemes(phone: str) -> tuple[str, ...]:
    """One, or two for a diphthong. None at all if it is not one phone."""
    letters = [
        letter
        for letter in unicodedata.normalize("NFD", phone.replace("ç", "x"))
        if unicodedata.category(letter) not in _MARKS and letter not in ":'.‿"
    ]
    if not 0 < len(letters) <= 3 or not all(letter in _VISEMES for letter in letters):
        return ()
    visemes = [_VISEMES[letter] for letter in letters]
    if letters[0] in _ALL_VOWELS:
        return tuple(dict.fromkeys([visemes[0], visemes[-1]]))
    if any(letter in _ALL_VOWELS and letter not in "jwʝ" for letter in letters[1:]):
        return ()  # a syllable, or a word
    # An affricate looks like its fricative, but whatever shuts the lips is seen.
    return (next((viseme for viseme in ("PP", "CH", "SS") if viseme in visemes), visemes[0]),)


def sampa_visemes(phone: str) -> tuple[str, ...]:
    return ipa_visemes(re.sub(r'_.|[\\`~="%]', "", phone).translate(_SAMPA))
