"""Make a diagram's names and titles safe as C identifiers and comments."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter

_RESERVED = re.compile(
    r"""auto|break|case|char|const|continue|default|do|double|else|enum|extern|float|for|goto|if|inline|int|long
    |register|restrict|return|short|signed|sizeof|static|struct|switch|typedef|union|unsigned|void|volatile|while
    |alignas|alignof|and|and_eq|asm|bitand|bitor|bool|catch|class|compl|concept|const_cast|consteval|constexpr
    |constinit|co_await|co_return|co_yield|decltype|delete|dynamic_cast|explicit|export|false|friend|mutable
    |namespace|new|noexcept|not|not_eq|nullptr|operator|or|or_eq|private|protected|public|reinterpret_cast
    |requires|static_assert|static_cast|template|this|thread_local|throw|true|try|typeid|typename|typeof|using
    |virtual|xor|xor_eq|\w+_t|complex|imaginary|errno|linux|unix|i386|stdin|stdout|stderr|math_errhandling
    |INLINED|UNROLLED|SAMPLES|NAN|NULL|EOF|BUFSIZ|INFINITY|[LP]_tmpn?\w+|DOMAIN|SING|OVERFLOW|UNDERFLOW|[TP]LOSS|MAXFLOAT|HUGE|NFDBITS
    |[A-Z0-9]+_[A-Za-z0-9_]*[A-Z0-9][a-z]?""",
    re.VERBOSE,
)
"""Keywords of C and C++, and names that a standard header may define as macros."""

_SPELLED = {"°": "deg", "·": "*", "−": "-", "√": "sqrt ", "Ω": "ohm", "µ": "u", "σ": "sigma", "–": "-"}
_LONGEST_STEM = 56


def comment(text: object) -> str:
    """One line of ASCII that cannot end a comment, start one, or join the next line to itself."""
    spelled = unicodedata.normalize("NFKD", str(text).translate(str.maketrans(_SPELLED)))
    line = " ".join(re.sub(r"[^ -~]", "", re.sub(r"\s", " ", spelled)).split())
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", line.replace("\\", "/"))


def stem(text: str, fallback: str = "x") -> str:
    """Letters, digits and single underscores, with a letter first."""
    joined = "_".join(re.findall(r"[A-Za-z0-9]+", comment(text)))[-_LONGEST_STEM:].strip("_")
    return joined if joined[:1].isalpha() else f"{fallback}_{joined}".rstrip("_")


class Namespace:
    """Hands out identifiers, each once."""

    def __init__(self, *taken: str) -> None:
        self._taken = set(taken)
        self._counts: Counter[str] = Counter()

    def exact(self, text: str) -> str:
        """As near to the text as is safe. A reserved name gets an underscore at its end."""
        name = stem(text)
        name += "_" if _RESERVED.fullmatch(name) else ""
        if name in self._taken:
            return self.numbered(text)
        self._taken.add(name)
        return name

    def numbered(self, text: str) -> str:
        """In lower case with a number at its end, as no keyword or macro is."""
        base = stem(text).lower()
        while True:
            self._counts[base] += 1
            if (name := f"{base}_{self._counts[base]}") not in self._taken:
                self._taken.add(name)
                return name
