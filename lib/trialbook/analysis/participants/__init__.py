"""Who took part, and what they were like."""
