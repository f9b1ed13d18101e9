"""The wizard's steps. Each says what the performer should do and what to shine, and takes the page's commands."""
