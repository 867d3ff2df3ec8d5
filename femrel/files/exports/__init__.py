"""Files for other tools: solver decks and fields."""
