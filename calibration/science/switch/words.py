"""The word list that the speller takes as its prior."""

MOST_WORDS = 30_000


def commonest(language: str) -> list[tuple[str, int]]:
    """A language's commonest words with their counts, if pyspellchecker has a list of it."""
    from spellchecker import SpellChecker  # kept off the path of an ordinary start

    if language not in SpellChecker.languages():
        return []
    counts = SpellChecker(language=language).word_frequency.dictionary
    ranked = sorted(counts.items(), key=lambda entry: -entry[1])
    # The rare words share one count, and a cut through them would favour the start of the alphabet.
    cut = ranked[MOST_WORDS][1] if len(ranked) > MOST_WORDS else 0
    return [(word, count) for word, count in ranked if count > cut]
