"""All that must be trusted: statements, and the rules that alone can call one proved.

The checker turns a certificate into identities, which it tests at once, and inequalities, each of
which needs a witness. It shares exact arithmetic with the rest of the package, and no search code.
docs/proofs.md states the theorem behind each rule.
"""
