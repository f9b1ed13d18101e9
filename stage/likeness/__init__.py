"""Makes characters of other people's faces: from photos and paintings, and from artists' heads."""
