"""Ground shaking: where it is known, and how strong it is."""
