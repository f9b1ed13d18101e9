"""The files that say what a face looks like and what it can do."""
