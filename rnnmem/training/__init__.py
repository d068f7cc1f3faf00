"""Learning rules and checkpoints. Lightning takes seconds to import, so nothing is loaded here."""
