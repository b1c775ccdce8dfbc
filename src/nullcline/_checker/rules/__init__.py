"""What each kind of claim requires. docs/proofs.md states the theorem behind it."""
