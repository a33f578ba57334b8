"""Many pairs at once: finding them, spreading the work, and encoding a whole tree."""
