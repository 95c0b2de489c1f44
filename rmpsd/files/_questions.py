"""A reading stops at what a file leaves open, and says all that it can of the options that settle it.

Whatever finds a doubt raises a `Question`. `settled` then reads again as if the likeliest answer had been
given, to find the next one. So no step carries on in doubt, and the printed flags work together.
"""

import shlex
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from rmpsd._base.errors import InputError
from rmpsd._base.wording import printable
from rmpsd.files._options import ReadOptions, combined

Answer = dict[str, Any]
"""Fields of `ReadOptions`."""

_Read = TypeVar("_Read")
_MOST_ASKED = 20
_MOST_SECONDS = 20  # spent on finding further questions
_FLAGS = {"columns": "--column", "only_market": "--market"}


class Question(InputError):
    def __init__(self, cause: str, *answers: Answer, trial: Answer | None = None) -> None:
        """The likeliest answer comes first. The reading goes on with that, or else with the `trial`."""
        super().__init__(cause, *answers)
        self.cause, self.answers = cause, answers
        self.trial = next(iter(answers), {}) if trial is None else trial

    def __str__(self) -> str:
        return self.cause + f": use {' or '.join(map(flags, self.answers))}" * bool(self.answers)


def flags(answer: Answer) -> str:
    return " ".join(word for name, choice in answer.items() for word in _words(name, choice))


def _words(name: str, choice: Any) -> Iterator[str]:
    if isinstance(choice, Mapping):
        choice = [f"{key}={own}" for key, own in choice.items()]
    for each in choice if isinstance(choice, list) else [choice]:
        flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
        text = shlex.quote(printable(each))
        yield flag if each is True else f"{flag}{'=' if str(each).startswith('-') else ' '}{text}"


def settled(read: Callable[[ReadOptions], _Read], options: ReadOptions) -> _Read:
    """What `read` gives under the options, if it asks nothing."""
    asked: list[InputError] = []
    try:
        return read(options)
    except Question as question:
        asked.append(question.with_traceback(None))
    deadline = time.monotonic() + _MOST_SECONDS
    while isinstance(last := asked[-1], Question) and last.trial:
        if len(asked) == _MOST_ASKED or time.monotonic() > deadline:
            break
        try:
            read(options := options._with(last.trial))
            break
        except InputError as error:
            if str(error) in map(str, asked):
                break
            asked.append(error.with_traceback(None))
    raise InputError(_worded(asked))


def _worded(asked: list[InputError]) -> str:
    answer: Answer = {}
    for question in asked:
        if isinstance(question, Question) and question.answers:
            answer = combined(answer, question.answers[0])
    keywords = ", ".join(f"{name}={choice!r}" for name, choice in answer.items())
    if len(asked) == 1:
        return f"{asked[0]}" + f" ({keywords} in Python)" * bool(answer)
    lines = [f"{len(asked)} things are open, each once those before it are settled:"]
    lines += [f"{number}. {question}" for number, question in enumerate(asked, 1)]
    if answer:
        lines += [f"If the first answer to each is right, add: {flags(answer)}", f"In Python: {keywords}"]
    return "\n".join(lines)
