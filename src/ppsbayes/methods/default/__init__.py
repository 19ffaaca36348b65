"""The default method, `log`: totals first, then weighted rows that meet them. docs/methods.md states it."""
