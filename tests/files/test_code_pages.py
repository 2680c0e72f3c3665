"""Status words in a code page that is too short to recognise."""

import pytest

import lifeband as lb


def file(failed, running, encoding):
    return f"hours,status\n5,{failed}\n7,{running}\n9,{failed}\n".encode(encoding)


@pytest.mark.parametrize("options", [{}, {"time": "hours", "failed": "status"}])
@pytest.mark.parametrize(
    ("failed", "running", "encoding"),
    [
        ("awaria", "działa", "cp1250"),
        ("błąd", "sprawny", "cp1250"),
        ("arızalı", "sağlam", "cp1254"),  # noqa: RUF001
        ("失效", "正常", "gbk"),
        ("坏", "好", "gbk"),
        ("故障", "正常", "cp932"),
        ("отказ", "цел", "cp1251"),
    ],
)
def test_the_remedy_is_the_encoding(read, failed, running, encoding, options):
    content = file(failed, running, encoding)
    with pytest.raises(lb.DataError, match=f'encoding="{encoding}" if') as refusal:
        read(content, **options)
    assert str(refusal.value).isascii()
    with pytest.raises(lb.DataError, match=f"{running}.*failure_values"):
        read(content, encoding=encoding, **options)
    assert read(content, encoding=encoding, failure_values=[failed], **options).failed == [1, 0, 1]


def test_letters_that_the_code_pages_share_raise_no_doubt(read):
    with pytest.raises(lb.DataError, match=r"cassé.*failure_values"):
        read(file("cassé", "bon", "cp1252"), time="hours", failed="status")
