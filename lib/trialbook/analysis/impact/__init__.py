"""What the programme did: the main analyses, and each that starts from them."""
