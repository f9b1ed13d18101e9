"""A puppeteer's face, from a phone or a webcam."""
