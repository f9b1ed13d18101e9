"""A stage without hardware: a moving mask, a camera that films it, and the audience's view."""
