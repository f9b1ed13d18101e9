"""The web pages that the operator uses, and their server."""
