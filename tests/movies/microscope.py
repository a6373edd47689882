"""Draws a scene as a camera would see it.

There are two unrelated ways to form the image, so that the tracker cannot suit just one:

- "zernike": the specimen is a phase object. Its wave passes a phase plate and a round pupil, so
  the halo, the shade-off and the flagella's side lobes come from Fourier optics.
- "painted": a flat body with a ring around it, box-shaped flagella, and a disc of defocus.
"""

from dataclasses import dataclass

import numpy as np
import tifffile
from scipy import fft, ndimage, special

FINEST = 0.1  # µm; coarser pixels are sums over a grid at least this fine
LIGHT = 0.55  # µm, wavelength


@dataclass(frozen=True)
class Microscope:
    pixel: float = 0.1
    field: tuple = (30.0, 30.0)  # µm, width and height
    snr: float = 8.0  # a free flagellum's peak contrast over the noise of one background pixel
    optics: str = "zernike"
    bright_flagella: bool = False
    negative: bool = False  # the whole image in opposite contrast, flagella included
    aperture: float = 0.75  # numerical; sets the blur
    thickness: float = 0.25  # µm, of a flagellum
    halo_width: float = 1.0  # relative
    halo_strength: float = 1.0  # relative
    hidden: float = 0.5  # µm from the body, at which a flagellum has half its contrast
    texture: float = 0.1  # of the body's contents, relative
    egg: float = 0.0  # the front is narrower than the back by about twice this
    uneven: float = 0.25  # change of the lighting across the field
    flicker: float = 0.02
    debris: int = 8
    pipette: bool = False
    fixtures: tuple = ()  # of Fixture
    shake: float = 0.0  # µm rms, of the fixtures from frame to frame
    drift: float = 0.0  # µm a frame, of the fixtures
    outer_ring: float = 0.0  # in flagella: a ring on one side of the halo, which comes and goes
    rough_halo: float = 0.0  # µm by which a painted halo's middle wanders around the cell
    depth_of_field: float = 1.5  # µm off the focal plane, at which a flagellum's contrast is halved
    defocus: tuple = ()  # µm of further blur, in each frame
    bits: int = 16
    seed: int = 0

    def frames(self, *scenes):
        """Yield the frames; a scene's cell is absent wherever its pose is NaN."""
        stage = _Stage(self)
        shown = [(scene, scene.midlines, scene.heights) for scene in scenes]
        for i in range(len(scenes[0].time)):
            cells = [(s.body, s.pose[i], lines[i], z[i]) for s, lines, z in shown]
            yield stage.expose([cell for cell in cells if np.isfinite(cell[1]).all()], i)

    def record(self, path, *scenes):
        """Write a TIFF stack, a page at a time."""
        with tifffile.TiffWriter(path) as stack:
            for frame in self.frames(*scenes):
                stack.write(frame, metadata=None)
        return path


class _Stage:
    """Arrays are indexed [y, x] with y up, until the camera flips them."""

    def __init__(self, scope):
        self.scope = scope
        self.random = np.random.default_rng(scope.seed)
        self.bin = int(np.ceil(scope.pixel / FINEST - 1e-9))
        self.step = scope.pixel / self.bin
        self.origin = (self.step - scope.pixel) / 2
        x, y = (
            self.origin + self.step * np.arange(self.bin * round(size / scope.pixel))
            for size in scope.field
        )
        self.z = (x + 1j * y[:, None]).astype(np.complex64)
        self.k = np.hypot(fft.fftfreq(len(x), self.step), fft.fftfreq(len(y), self.step)[:, None])
        self.strip = np.sinc(self.k * scope.thickness)[:, : len(x) // 2 + 1].astype(np.float32)
        self.transfer = self._transfer()
        grain = ndimage.gaussian_filter(self.random.normal(size=(200, 200)), 3.5)
        self.grain = grain / grain.std()  # 0.1 µm a cell, fixed in the body
        self.dirt = self._dirt()
        u, v = x / scope.field[0] - 0.5, y[:, None] / scope.field[1] - 0.5
        self.lighting = self._binned(1 + scope.uneven * (0.8 * u - 0.6 * v - u**2 - v**2))
        self.photons = (scope.snr / self._flagellum_contrast()) ** 2

    def _transfer(self):
        scope = self.scope
        if scope.optics == "painted":
            blur = np.maximum(2 * np.pi * self.k * 0.3 * LIGHT / scope.aperture, 1e-9)
            return (2 * special.j1(blur) / blur).astype(np.float32)
        # Light from a wide condenser softens the pupil's edge.
        pupil = special.expit((1.3 - self.k * LIGHT / scope.aperture) / 0.25)
        undeviated = np.exp(-((self.k * 7 * scope.halo_width) ** 2))
        plate = (0.6j if scope.negative else -0.6j) - 1
        return (pupil * (1 + plate * undeviated) / (0.6 * pupil[0, 0])).astype(np.complex64)

    def _dirt(self):
        dirt = np.zeros(self.z.shape, np.float32)
        for _ in range(self.scope.debris):
            x, y = self.random.uniform(0, self.scope.field)
            radius, strength = self.random.uniform([0.15, -1.5], [0.6, 3.0])
            dirt += strength * special.expit((radius - abs(self.z - x - 1j * y)) / 0.06)
        return dirt

    def _line(self, points, weights):
        """A line of unit height and the flagellum's thickness, not yet widened."""
        fine = np.linspace(0, len(points) - 1, 6 * len(points))
        x, y, w = (np.interp(fine, np.arange(len(points)), v) for v in (*points.T, weights))
        w = w * np.hypot(np.gradient(x), np.gradient(y)) * self.scope.thickness / self.step**2
        (col, fx), (row, fy) = (np.divmod((v - self.origin) / self.step, 1) for v in (x, y))
        image = np.zeros(self.z.shape, np.float32)
        for dc, dr in ((0, 0), (0, 1), (1, 0), (1, 1)):
            c, r = col.astype(int) + dc, row.astype(int) + dr
            seen = (c >= 0) & (c < image.shape[1]) & (r >= 0) & (r < image.shape[0])
            share = w * (fx if dc else 1 - fx) * (fy if dr else 1 - fy)
            np.add.at(image, (r[seen], c[seen]), share[seen])
        return image

    def _distance(self, local, body):
        """Distance outside the outline (exact to first order), and the squared relative radius."""
        short, long = body
        # The taper moves the centroid back by egg × long / 4; undo that.
        y = local.imag / long - self.scope.egg / 4
        x = local.real / (short * (1 - self.scope.egg * np.clip(y, -1, 1)))
        radius = np.sqrt(x * x + y * y) + 1e-6
        return (radius - 1) * radius / (np.hypot(x / short, y / long) + 1e-6), radius**2

    def _specimen(self, cells, number):
        """Per grid point: the bodies' optical depth or paint, and the thin objects' height."""
        scope = self.scope
        bodies, lines = np.zeros((2, *self.z.shape), np.float32)
        glass = np.zeros_like(bodies)
        for body, (x, y, alpha), midlines, heights in cells:
            centre, turn = complex(x, y), complex(np.exp(-1j * alpha))
            near = abs(self.z - centre) < body[1] + 4
            local = (self.z[near] - centre) * turn
            gap, radius2 = self._distance(local, body)
            at = [100 + 10 * local.imag, 100 + 10 * local.real]
            grain = scope.texture * ndimage.map_coordinates(self.grain, at, order=1)
            if scope.optics == "zernike":
                chord = np.sqrt(np.logaddexp(0, (1 - radius2) / 0.02) * 0.02)
                bodies[near] += 1.6 * scope.halo_strength * chord * (1 + grain * chord)
            else:
                middle = 0.35 * scope.halo_width
                middle += scope.rough_halo * np.sin(6 * np.angle(local) + number)
                ring = 1 / np.cosh((gap - middle) / (0.3 * scope.halo_width))
                inside = special.expit(-gap / 0.05)
                contents = -0.35 + grain * special.expit(-(gap + 0.3) / 0.1)
                bodies[near] += inside * contents + (1 - inside) * 0.5 * scope.halo_strength * ring
            if scope.outer_ring:
                side = np.maximum(-(local / turn).imag / (abs(local) + 1e-6), 0)
                ring = np.exp(-(((gap - 1.4) / 0.18) ** 2)) * side
                lines[near] += scope.outer_ring * (1 + 0.5 * np.sin(number / 4)) * ring
            for line, z in zip(midlines, heights, strict=True):
                gap, _ = self._distance((line @ [1, 1j] - centre) * turn, body)
                sharp = 1 / (1 + (z / scope.depth_of_field) ** 4)
                lines += self._line(line, sharp * special.expit((gap - scope.hidden) / 0.1))
            if scope.pipette:
                local = (self.z - centre) * turn
                wall = abs(abs(local.real) - 1.2 + 0.05 * local.imag)
                behind = special.expit((-local.imag - 0.9 * body[1]) / 0.1)
                glass += 3 * special.expit((0.3 - wall) / 0.05) * behind
        if scope.fixtures:
            moved = scope.shake * complex(*self.random.normal(size=2)) + scope.drift * number
            glass += sum(fixture.height(self.z - moved) for fixture in scope.fixtures)
        return bodies, lines, self.dirt + glass

    def _image(self, bodies, lines, others):
        """Intensity on the camera's pixels; 1 on the empty background."""
        lines = fft.irfft2(fft.rfft2(lines) * self.strip, lines.shape)
        thin = 0.12 * (others + (-lines if self.scope.bright_flagella else lines))
        if self.scope.optics == "zernike":
            phase = bodies + 0.6 * thin
            wave = (np.cos(phase) + 1j * np.sin(phase)) * np.exp(-0.15 * bodies)
            return self._binned(abs(fft.ifft2(fft.fft2(wave) * self.transfer)) ** 2)
        paint = (bodies - thin) * (-1 if self.scope.negative else 1)
        half = self.transfer[:, : paint.shape[1] // 2 + 1]
        return self._binned(np.maximum(1 + fft.irfft2(fft.rfft2(paint) * half, paint.shape), 0))

    def _binned(self, image):
        rows, columns = image.shape
        return image.reshape(rows // self.bin, self.bin, -1, self.bin).mean(axis=(1, 3))

    def _flagellum_contrast(self):
        width, height = self.scope.field
        across = np.linspace([0.2 * width, 0.45 * height], [0.8 * width, 0.55 * height], 200)
        nothing = np.zeros(self.z.shape, np.float32)
        image = self._image(nothing, self._line(across, np.ones(200)), nothing)
        middle = image.shape[1] // 2
        return abs(image[:, middle - 15 : middle + 15] - 1).max(axis=0).mean()

    def expose(self, cells, number):
        scope = self.scope
        lamp = self.photons * (1 + scope.flicker * self.random.normal())
        image = self._image(*self._specimen(cells, number))
        if scope.defocus:
            image = ndimage.gaussian_filter(image, scope.defocus[number] / scope.pixel)
        counts = self.random.poisson(lamp * self.lighting * image)
        full = 2**scope.bits - 1
        grey = np.clip(np.rint(full * (0.02 + 0.3 * counts / self.photons)), 0, full)
        return grey[::-1].astype(np.uint8 if scope.bits == 8 else np.uint16)
