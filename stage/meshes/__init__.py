"""Triangle meshes as plain arrays: their normals, their fineness, and the built-in shape of a mask."""
