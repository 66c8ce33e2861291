"""Which version is the champion, and the rules by which that changes."""
