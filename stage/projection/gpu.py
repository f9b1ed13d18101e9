"""Programs, meshes, textures and canvases over pyglet's OpenGL bindings. Their context frees them all.

pyglet is already needed for windows and keys, and these few wrappers save depending on a second OpenGL library.
"""

import ctypes
from collections.abc import Mapping
from importlib import resources
from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from stage.geometry import Image
from stage.projection.bindings import gl, shader

SOFTWARE_RENDERERS = ("llvmpipe", "softpipe", "swiftshader", "software", "basic render")
_VECTORS = {1: "glUniform1fv", 2: "glUniform2fv", 3: "glUniform3fv", 4: "glUniform4fv"}
_MATRICES = {3: "glUniformMatrix3fv", 4: "glUniformMatrix4fv"}


def in_software() -> bool:
    """Whether the current context draws without a graphics card."""
    return any(name in gl.gl_info.get_renderer().casefold() for name in SOFTWARE_RENDERERS)


def _create(generate: Any) -> int:
    name = gl.GLuint()
    generate(1, ctypes.byref(name))
    return name.value


def _floats(array: NDArray[np.float32]) -> Any:
    """Several times quicker than `array.ctypes`."""
    return ctypes.c_float.from_buffer(array.data)


def _source(name: str) -> str:
    """The text of `shaders/NAME.glsl`, with each `#include "OTHER"` line replaced by that file."""
    text = (resources.files("stage.projection") / "shaders" / f"{name}.glsl").read_text(encoding="utf-8")
    lines = [_source(line.split('"')[1]) if line.startswith("#include") else line for line in text.splitlines()]
    return "\n".join(lines)


class Program:
    """Two files of `shaders/`, named without `.glsl`. Uniforms are set while the program is in use."""

    def __init__(self, vertex: str, fragment: str) -> None:
        self._program = shader.ShaderProgram(
            shader.Shader(_source(vertex), "vertex"), shader.Shader(_source(fragment), "fragment")
        )
        self._locations: dict[str, int] = {}
        self._slots: dict[str, int] = {}

    def use(self) -> None:
        gl.glUseProgram(self._program.id)

    def set(self, **uniforms: ArrayLike) -> None:
        """Floats, vectors, and arrays of vectors given as rows."""
        for name, value in uniforms.items():
            if isinstance(value, int | float):
                gl.glUniform1f(self._location(name), value)
                continue
            array = np.array(value, np.float32, order="C", ndmin=2)
            getattr(gl, _VECTORS[array.shape[1]])(self._location(name), len(array), _floats(array))

    def set_matrices(self, **uniforms: ArrayLike) -> None:
        for name, value in uniforms.items():
            array = np.array(value, np.float32, order="C")
            getattr(gl, _MATRICES[len(array)])(self._location(name), 1, gl.GL_TRUE, _floats(array))

    def set_textures(self, **textures: "Texture") -> None:
        for slot, (name, texture) in enumerate(textures.items()):
            gl.glActiveTexture(gl.GL_TEXTURE0 + slot)
            gl.glBindTexture(gl.GL_TEXTURE_2D, texture.name)
            if self._slots.get(name) != slot:
                self._slots[name] = slot
                gl.glUniform1i(self._location(name), slot)

    def _location(self, name: str) -> int:
        if name not in self._locations:
            self._locations[name] = gl.glGetUniformLocation(self._program.id, name.encode())
        return self._locations[name]


class Mesh:
    """Triangles. The attributes, a row for each vertex, take `layout(location = 0, 1, ...)` in their order.

    One of more than four columns takes a location for each four.
    """

    def __init__(self, triangles: NDArray[np.integer], attributes: Mapping[str, NDArray[Any]]) -> None:
        self._array = _create(gl.glGenVertexArrays)
        self._buffers = {name: _create(gl.glGenBuffers) for name in attributes}
        gl.glBindVertexArray(self._array)
        location = 0
        for name, values in attributes.items():
            self.update(name, values)
            columns = values.size // len(values)
            for first in range(0, columns, 4):
                size = min(columns - first, 4)
                gl.glEnableVertexAttribArray(location)
                gl.glVertexAttribPointer(location, size, gl.GL_FLOAT, gl.GL_FALSE, 4 * columns, 4 * first)
                location += 1
        self._indices = _create(gl.glGenBuffers)
        gl.glBindBuffer(gl.GL_ELEMENT_ARRAY_BUFFER, self._indices)
        self.set_triangles(triangles, gl.GL_STATIC_DRAW)

    def set_triangles(self, triangles: NDArray[np.integer], usage: int | None = None) -> None:
        """By default they are expected to change in every frame."""
        indices = np.ascontiguousarray(triangles, np.uint32)
        self._triangles = len(triangles)
        gl.glBindVertexArray(self._array)
        gl.glBufferData(gl.GL_ELEMENT_ARRAY_BUFFER, indices.nbytes, indices.ctypes.data, usage or gl.GL_DYNAMIC_DRAW)

    def update(self, name: str, values: NDArray[Any]) -> None:
        array = np.ascontiguousarray(values, np.float32)
        gl.glBindBuffer(gl.GL_ARRAY_BUFFER, self._buffers[name])
        gl.glBufferData(gl.GL_ARRAY_BUFFER, array.nbytes, array.ctypes.data, gl.GL_DYNAMIC_DRAW)

    def draw(self, first: int = 0, count: int | None = None) -> None:
        """All the triangles, or `count` of them from number `first`."""
        count = self._triangles - first if count is None else count
        if count:
            gl.glBindVertexArray(self._array)
            gl.glDrawElements(gl.GL_TRIANGLES, 3 * count, gl.GL_UNSIGNED_INT, 12 * first)

    def delete(self) -> None:
        gl.glDeleteVertexArrays(1, ctypes.byref(gl.GLuint(self._array)))
        for name in (*self._buffers.values(), self._indices):
            gl.glDeleteBuffers(1, ctypes.byref(gl.GLuint(name)))


def screen_quad() -> Mesh:
    """Two triangles whose one attribute runs from (-1, -1) to (1, 1)."""
    return Mesh(np.array([[0, 1, 2], [2, 1, 3]]), {"corner": np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])})


class Texture:
    """Eight-bit RGBA, filtered and clamped. Pictures are given top row first, and that row is at v = 1."""

    def __init__(self, size: tuple[int, int], picture: Image | None = None) -> None:
        self.size = size
        self.name = _create(gl.glGenTextures)
        gl.glBindTexture(gl.GL_TEXTURE_2D, self.name)
        gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, gl.GL_RGBA8, *size, 0, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, None)
        for option in (gl.GL_TEXTURE_MIN_FILTER, gl.GL_TEXTURE_MAG_FILTER):
            gl.glTexParameteri(gl.GL_TEXTURE_2D, option, gl.GL_LINEAR)
        for option in (gl.GL_TEXTURE_WRAP_S, gl.GL_TEXTURE_WRAP_T):
            gl.glTexParameteri(gl.GL_TEXTURE_2D, option, gl.GL_CLAMP_TO_EDGE)
        if picture is not None:
            self.write(picture)

    def write(self, picture: Image, top: int = 0) -> None:
        """An RGB or RGBA picture of the texture's width, from this row down."""
        self.write_rows(np.ascontiguousarray(picture[::-1]), self.size[1] - top - len(picture))

    def write_rows(self, rows: Image, bottom: int = 0) -> None:
        """As `write`, but they are contiguous, and run upwards from this row, as OpenGL counts."""
        layout = gl.GL_RGBA if rows.shape[2] == 4 else gl.GL_RGB
        gl.glBindTexture(gl.GL_TEXTURE_2D, self.name)
        gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)
        box = 0, bottom, self.size[0], len(rows)
        gl.glTexSubImage2D(gl.GL_TEXTURE_2D, 0, *box, layout, gl.GL_UNSIGNED_BYTE, rows.ctypes.data)

    def delete(self) -> None:
        gl.glDeleteTextures(1, ctypes.byref(gl.GLuint(self.name)))


class Canvas:
    """A texture to draw into."""

    def __init__(self, size: tuple[int, int], *, with_depth: bool = True) -> None:
        self.size = size
        self.texture = Texture(size)
        self.name = _create(gl.glGenFramebuffers)
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self.name)
        gl.glFramebufferTexture2D(gl.GL_FRAMEBUFFER, gl.GL_COLOR_ATTACHMENT0, gl.GL_TEXTURE_2D, self.texture.name, 0)
        if with_depth:
            depth = _create(gl.glGenRenderbuffers)
            gl.glBindRenderbuffer(gl.GL_RENDERBUFFER, depth)
            gl.glRenderbufferStorage(gl.GL_RENDERBUFFER, gl.GL_DEPTH_COMPONENT24, *size)
            gl.glFramebufferRenderbuffer(gl.GL_FRAMEBUFFER, gl.GL_DEPTH_ATTACHMENT, gl.GL_RENDERBUFFER, depth)

    def begin(self, colour: tuple[float, float, float] = (0, 0, 0)) -> None:
        """Clear it, and send what is drawn next here."""
        begin_drawing(self.name, self.size, colour)

    def resume(self) -> None:
        """Send what is drawn next here, over what it holds."""
        _bind(self.name, self.size)

    def copy(self, source: "Canvas") -> None:
        """Take the picture of a canvas of the same size, and send what is drawn next here."""
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self.name)
        gl.glBindFramebuffer(gl.GL_READ_FRAMEBUFFER, source.name)
        gl.glBlitFramebuffer(0, 0, *self.size, 0, 0, *self.size, gl.GL_COLOR_BUFFER_BIT, gl.GL_NEAREST)
        gl.glBindFramebuffer(gl.GL_READ_FRAMEBUFFER, self.name)
        gl.glViewport(0, 0, *self.size)

    def read(self) -> Image:
        """RGB, top row first."""
        return np.asarray(cv2.flip(cv2.cvtColor(self._rows(), cv2.COLOR_RGBA2RGB), 0), np.uint8)

    def read_green(self) -> Image:
        return np.asarray(cv2.extractChannel(self._rows(), 1), np.uint8)[::-1]

    def _rows(self) -> Image:
        rows = np.empty((self.size[1], self.size[0], 4), np.uint8)
        gl.glBindFramebuffer(gl.GL_READ_FRAMEBUFFER, self.name)
        gl.glReadPixels(0, 0, *self.size, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, rows.ctypes.data)
        return rows


def begin_drawing(framebuffer: int, size: tuple[int, int], colour: tuple[float, float, float] = (0, 0, 0)) -> None:
    """Bind and clear a framebuffer (0 is the window's), with the depth test, blending and culling off."""
    _bind(framebuffer, size)
    gl.glClearColor(*colour, 1)
    gl.glClear(gl.GL_COLOR_BUFFER_BIT)


def begin_depth_test() -> None:
    """Clear the bound framebuffer's depth, and test against it from now on."""
    gl.glEnable(gl.GL_DEPTH_TEST)
    gl.glDepthMask(gl.GL_TRUE)
    gl.glClear(gl.GL_DEPTH_BUFFER_BIT)


def _bind(framebuffer: int, size: tuple[int, int]) -> None:
    gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, framebuffer)
    gl.glViewport(0, 0, *size)
    gl.glDisable(gl.GL_DEPTH_TEST)
    gl.glDisable(gl.GL_BLEND)
    gl.glDisable(gl.GL_CULL_FACE)
