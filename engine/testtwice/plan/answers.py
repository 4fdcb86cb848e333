"""What the reviewer said to a question that the data raised."""

from msgspec import Struct, field


class Answer(Struct, frozen=True):
    """It holds while its `files` are in use and the settings in `given` keep their values, and lapses otherwise.

    One that is written by hand needs only its `kind`, and says that the set-up is meant. A `key` or `about` narrows it.
    """

    kind: str = ""  # these three tell which question it was
    key: str = ""
    about: str = ""
    question: str = ""  # these two are as the reviewer saw them
    answer: str = ""
    mended: bool = False  # the reviewer took the remedy, rather than saying that the plan was right
    given: dict[str, str] = field(default_factory=dict)
    files: tuple[str, ...] = ()  # their SHA-256

    @property
    def written_by_hand(self) -> bool:
        return not (self.question or self.answer or self.mended or self.given or self.files)

    def __str__(self) -> str:
        if self.written_by_hand:
            return f"The plan answers the question “{self.kind}”: the set-up is meant."
        return f"Asked “{self.question}”, the reviewer answered “{self.answer}”."
