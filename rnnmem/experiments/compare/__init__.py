"""The memory mechanisms side by side."""
