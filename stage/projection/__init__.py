"""The only owner of OpenGL: the face pass, the mask pass and the windows."""
