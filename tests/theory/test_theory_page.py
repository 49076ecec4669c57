import doctest
import re
from pathlib import Path

from chemolimit import theory

PAGE = (Path(__file__).parents[2] / "docs/theory.md").read_text(encoding="utf-8")


def test_the_examples_print_what_the_page_shows():
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", PAGE, flags=re.DOTALL))
    test = doctest.DocTestParser().get_doctest(examples, {}, "theory.md", None, 0)
    result = doctest.DocTestRunner().run(test)
    assert result.attempted > 0
    assert result.failed == 0


def test_the_page_names_every_public_function():
    assert [name for name in theory.__all__ if name.islower() and f"`{name}`" not in PAGE] == []
