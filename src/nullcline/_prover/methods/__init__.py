"""One file for each method of proof."""
