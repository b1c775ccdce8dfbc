"""What can still be said of an undecided theorem: at the given values, and by sampling."""
