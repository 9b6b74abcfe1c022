"""The cube: what it holds, and how it is stored."""
