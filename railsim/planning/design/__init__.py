"""Service network design, after Guglielminetti, Leyvraz and Rivier (2001)."""
