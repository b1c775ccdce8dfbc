"""Proofs as data, and the checker that must accept one before anything is called proved.

The checker turns a claim into identities, which it tests at once, and inequalities, each of which
needs a witness. It shares exact arithmetic with the rest of the package, and no search code.
docs/proofs.md states the theorem behind each kind of claim.
"""
