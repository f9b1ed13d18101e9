# ruff: noqa: RUF001 (phonetic letters look like Latin ones)
import json

import pytest

from stage.errors import FileError
from stage.production.show.lip_file import read_lip_file

# "Ma", a pause, and "ma" again, at 10 frames a second.
MOMENTS = (0.15, 0.35, 0.7, 1.05, 1.25)
SEEN = ["PP", "aa", "sil", "PP", "aa"]
EDGES = (0.1, 0.3, 0.5, 1.0, 1.2, 1.4)
PROJECT = (
    "lipsync version 1\nline.wav\n10\n20\n1\n\tAnna\n\tma ma\n1\n\t\tma ma\n\t\t1\n\t\t13\n\t\t2\n"
    "\t\t\tma 1 4 2\n\t\t\t\t1 {0}\n\t\t\t\t3 {1}\n\t\t\tma 10 13 2\n\t\t\t\t10 {0}\n\t\t\t\t12 {1}\n"
)
WORDS = [
    {
        "text": "ma",
        "start_frame": at,
        "end_frame": at + 3,
        "phonemes": [{"text": "M", "frame": at}, {"text": "AA", "frame": at + 2}],
    }
    for at in (1, 10)
]


def intervals(*labels):
    return list(zip(EDGES, EDGES[1:], labels, strict=False))


def textgrid(long=False, **tiers):
    values = [("xmin", 0), ("xmax", 2), ("tiers? <exists>\nsize", len(tiers) + 1)]
    values += [("class", '"TextTier"'), ("name", '"marks"'), ("xmin", 0), ("xmax", 2), ("points: size", 1)]
    values += [("points [1]:\nnumber", 0.5), ("mark", '"say ""3"" ! loud"')]
    for name, labels in tiers.items():
        values += [("item [2]:\nclass", '"IntervalTier"'), ("name", f'"{name}"'), ("xmin", 0), ("xmax", 2)]
        values.append(("intervals: size", len(labels)))
        for start, end, label in intervals(*labels):
            values += [("intervals [1]:\nxmin", start), ("xmax", end), ("text", f'"{label}"')]
    body = "\n".join(f"{key} = {value}" if long else str(value) for key, value in values)
    return f'File type = "ooTextFile"\nObject class = "TextGrid"\n\n{body}\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "lips").write_bytes(text.encode(encoding))
        warnings = []
        spans = read_lip_file(tmp_path / "lips", 10, warnings.append)
        seen = [next((span.viseme for span in spans if span.start <= at < span.end), "sil") for at in MOMENTS]
        return seen, " ".join(warning.message for warning in warnings)

    return read


PHONES = intervals("M", "AA1", "", "M", "AA1")
FILES = {
    "export": "MohoSwitch1\n1 rest\n2 MBP\n4 AI\n6 rest\n12 rest\n11 MBP\n13 AI\n15 rest\n",
    "NG's export": "MohoSwitch1\n1 rest\n2 M\n4 AA\n3 rest\n6 rest\n11 M\n13 AA\n15 rest\n",
    "project": PROJECT.format("MBP", "AI"),
    "Fleming and Dobbs": PROJECT.format("MBP", "AA"),
    "project of Rhubarb's shapes": PROJECT.format("A", "D"),
    "pg2": json.dumps({"version": 2, "fps": 10, "voices": [{"name": "Anna", "phrases": [{"words": WORDS}]}]}),
    "XML": '<?xml version="1.0" encoding="utf-8"?>\n<rhubarbResult><mouthCues>'
    + "".join(f'<mouthCue start="{a}" end="{b}">{shape}</mouthCue>' for a, b, shape in intervals(*"ADXAD"))
    + "</mouthCues></rhubarbResult>",
    "long ARPAbet": textgrid(long=True, words=["ma"], phones=["M", "AA1", "", "B", "AH0"]),
    "short IPA": textgrid(phones=["pʰ", "ˈɑː", "sil", "m̩", "ɐ̃"]),
    "SAMPA": textgrid(MAU=["m", "a:", "<p:>", "b", "@"]),
    "aligner's JSON": json.dumps({"tiers": {"words": {"entries": [[0, 1, "ma"]]}, "phones": {"entries": PHONES}}}),
    "aligner's CSV": "Begin,End,Label,Type\n0,1,ma,words\n" + "".join(f"{a},{b},{p},phones\n" for a, b, p in PHONES),
    "labels": "".join(f"{a}\t{b}\t{phone}\n" for a, b, phone in PHONES),
    "semicolons": "Our line;\n0,1;A\n0,3;D\n;\n0,5;X\n1;A\n1,2;D\n",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("kind", FILES)
def test_every_tool_says_the_same(read, kind, encoding):
    assert read(FILES[kind].replace("\n", "\r\n"), encoding) == (SEEN, "")


@pytest.mark.parametrize(
    ("labels", "visemes"),
    [
        (["y", "j", "t͡ʃ", "pf", "aɪ"], ["ou", "ih", "CH", "PP", "aa"]),
        (["y", "jh", "sh", "iy", "ng"], ["ih", "CH", "CH", "ih", "kk"]),
        (["S", "T", "E", "s", "2:"], ["CH", "TH", "E", "SS", "oh"]),
    ],
)
def test_a_letter_means_what_its_alphabet_says(read, labels, visemes):
    assert read(textgrid(phones=labels))[0] == visemes


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (textgrid(**{"a - phones": ["M"], "b - phones": ["F"]}), "'a - phones' is read, and not 'b - phones'"),
        (textgrid(phones=["M", "spn"]), "did not know the word at 0.3 s"),
        ("MohoSwitch1\n2 MBP\n4 \n8 rest\n", "has no shapes"),
        (FILES["project"].replace("20\n1", "20\n2") + "Ben\n\n1\no\n0\n5\n1\no 0 5 1\n0 O\n", "and not 'Ben'"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_is_left_out_gets_a_warning(read, text, warning):
    seen, said = read(text)
    assert seen[0] == "PP"
    assert warning in said


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("1\n00:00:01,000 --> 00:00:02,000\nHello\n", "subtitles"),
        ("ooBinaryFile\bTextGrid\0\0", "binary Praat"),
        ('<?xml version="1.0"?>\n<ANNOTATION_DOCUMENT/>', "ELAN"),
        ("0 1200000 sil\n1200000 2500000 m\n", "HTK"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><rhubarbResult/>', "not Rhubarb's"),
        (textgrid(words=["a", "I"]), "no tier of phones"),
        (textgrid(phones=["m", "mama"]), "unknown shape 'mama'"),
        (FILES["long ARPAbet"][:-30], "cut short"),
        (FILES["project"][:-12], "cut short"),
        (FILES["XML"][:-30], "cut short"),
        ("MohoSwitch1\n20 AI\n5 MBP\n", "backwards"),
        ("#N/A\tA\n1\tD\n", "is not a time"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_is_not_read_is_named(read, text, complaint):
    with pytest.raises(FileError, match=complaint):
        read(text)


@pytest.mark.parametrize("name", ["papagayo_export.dat", "papagayo_project.pgo", "rhubarb.xml", "aligner.TextGrid"])
def test_the_sample_files(shared_cases, name):
    spans = read_lip_file(shared_cases / "lips" / name)
    assert [span.viseme for span in spans for at in (0.08, 0.2) if span.start <= at < span.end] == ["PP", "aa"]
