from typing import Literal

import msgspec
import pytest

from thztomo.recon import InputError
from thztomo.recon._text import decode_text
from thztomo.recon._toml import parse_toml

TEXT = 'name = "Gehäuse, größer"\nn = 1.5\n'


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_usual_encoding_gives_the_same_text(encoding, ending):
    assert decode_text(TEXT.replace("\n", ending).encode(encoding), "a") == TEXT


@pytest.mark.parametrize(("name", "encoding"), [("корпус", "cp1251"), ("外壳", "gbk")])
def test_another_code_page_is_refused_only_where_names_matter(name, encoding):
    data = f"n = 1.5\n# {name}\n".encode(encoding)
    with pytest.raises(InputError, match=r"a\.toml: line 2: unknown code page"):
        decode_text(data, "a.toml")
    assert decode_text(data, "a.csv", names_matter=False).startswith("n = 1.5\n")


class Stage(msgspec.Struct):
    make: Literal["pi", "zaber"]
    name: str


class Rig(msgspec.Struct):
    a: Stage


def test_keywords_are_read_in_any_letter_case_and_names_keep_theirs():
    stages = parse_toml('[A]\nMake = "PI"\nname = "PI"', Rig, "a")
    assert stages == Rig(Stage("pi", "PI"))


def test_utf_8_with_a_stray_byte_is_refused_rather_than_garbled():
    with pytest.raises(InputError, match="line 1: unknown code page"):
        decode_text(TEXT.encode() + b"# 20 \xb0C", "a.toml")
