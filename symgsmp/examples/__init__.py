"""Named models and families. Each is an ordinary model file, written for the size asked."""

from symgsmp.examples.catalogue import EXAMPLES, example_text
from symgsmp.examples.loading import load

__all__ = ["EXAMPLES", "example_text", "load"]
