"""Saves frames as a video file."""

from fractions import Fraction


def write_video(path, frames, codec, pixels="yuv420p", rate=25, stamps=None, **options):
    """With a key frame in every eight; `stamps` are in frames, and `options` are the codec's."""
    import av

    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate, options={"g": "8", **options})
        stream.height, stream.width = frames[0].shape
        stream.pix_fmt, stream.bit_rate = pixels, int(4 * frames[0].size * rate)
        for stamp, grey in zip(
            range(len(frames)) if stamps is None else stamps, frames, strict=True
        ):
            frame = av.VideoFrame.from_ndarray(grey, "gray" if grey.itemsize == 1 else "gray16le")
            frame.pts, frame.time_base = int(stamp), 1 / Fraction(rate)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path
