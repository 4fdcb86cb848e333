"""The TestTwice window, and the `testtwice` command."""
