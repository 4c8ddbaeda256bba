class InputError(ValueError):
    """A mistake that the user can mend. The message names the cause and is shown as it is."""


def one_line(text: str, what: str, longest: int, shortest: int = 1) -> str:
    """Typed text without its line breaks and unprintable characters, if its length is right."""
    text = " ".join("".join(c for c in text if c.isprintable() or c.isspace()).split())
    if not shortest <= len(text) <= longest:
        raise InputError(f"{what} needs from {shortest} to {longest} characters.")
    return text
