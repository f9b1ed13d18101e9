"""The wizard's steps. Each says what the performer should do and what to project, and obeys the page's commands."""
