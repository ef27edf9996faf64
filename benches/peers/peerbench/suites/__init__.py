"""One module for each suite; `__main__.Suite` says what a module provides."""
