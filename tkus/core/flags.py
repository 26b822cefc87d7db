"""How the command line spells the arguments of `tkus.read` and `tkus.mine`."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence


def flag(option: str) -> str:
    return "-k" if option == "k" else "--" + option.replace("_", "-")


def as_flags(arguments: Mapping[str, object]) -> list[str]:
    words = []
    for option, value in arguments.items():
        if option == "source":
            words.append(str(value))
        elif value is True:
            words.append(flag(option))
        elif isinstance(value, Sequence):
            for text in [value] if isinstance(value, str) else value:
                words += flag(option), text
    return words


def shell_text(words: Iterable[str]) -> str:
    """The words as a user would type them. Where they can be, alike for sh and for cmd.exe."""
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w@%+=:,./-]+", word):
        return word
    if os.name == "nt":
        # Windows programs halve the backslashes before a quote, and take two quotes for one.
        return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'
    is_expanded_by_sh = re.search(r'["$`\\]|!(?!=)', word)
    return shlex.quote(word) if is_expanded_by_sh else f'"{word}"'
