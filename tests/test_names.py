import re
from collections import Counter
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent / "stage"


def test_no_public_class_name_is_defined_twice():
    source = "\n".join(path.read_text(encoding="utf-8") for path in SOURCE.rglob("*.py"))
    names = Counter(re.findall(r"^class (\w+)[(:]", source, re.MULTILINE))
    assert len(names) > 200
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []
