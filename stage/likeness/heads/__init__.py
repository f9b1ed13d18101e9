"""An artist's head is rendered from the front and fitted as a photo is; its shapes become motion charts.

So it costs a frame no more than any other face, however many triangles it had.
"""
