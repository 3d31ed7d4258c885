"""The engine for a horizon in which it is known who runs. docs/method.md describes it."""
