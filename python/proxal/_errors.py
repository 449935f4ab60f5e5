"""The one exception."""


class ProxalError(ValueError):
    """Bad input. Its text shows the line at fault. A solve that fails is no error: its result has a status."""

    def __init__(
        self, text: str, message: str = "", file: str | None = None, line: int | None = None, column: int | None = None
    ) -> None:
        super().__init__(text)
        self.message, self.file, self.line, self.column = message or text, file, line, column
