"""Kinds of file: YAML, tables, glTF, sound and pictures. Nothing here knows of a show."""
