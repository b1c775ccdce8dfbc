"""What each kind of result says, as blocks of a Document."""
