"""One recording, written as each program writes it. None of this uses the readers."""

from itertools import count

import h5py
import numpy as np
import pandas as pd
from scipy.io import savemat

from tests.analysis.synthetic import write_columns, write_tracks
from tests.sweep.sheets.test_workbook import write_workbook


def write_v73(path, variables):
    """As MATLAB does: a text header before the HDF5, arrays transposed, cells as references."""
    numbers = count()

    def put(group, name, value):
        if isinstance(value, dict):
            struct = group.create_group(name)
            struct.attrs["MATLAB_fields"] = "fields"
            for field, member in value.items():
                put(struct, field, member)
        elif isinstance(value, list):
            cells = [put(group.file, f"#refs#/{next(numbers)}", cell).ref for cell in value]
            group.create_dataset(name, data=np.array(cells)[:, None], dtype=h5py.ref_dtype)
        elif np.size(value):
            group[name] = np.atleast_2d(value).T
        else:
            group.create_dataset(name, data=[0, 0]).attrs["MATLAB_empty"] = 1
        return group[name]

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def write_v5(path, variables):
    """Lists become cell arrays."""

    def convert(value):
        if isinstance(value, dict):
            return {name: convert(member) for name, member in value.items()}
        if not isinstance(value, list):
            return value
        cells = np.empty(len(value), object)
        for place, member in enumerate(value):
            cells[place] = convert(member)
        return cells

    savemat(path, convert(variables))
    return path


def write_spermq(folder, points):
    for letter, values in (("X", points.real), ("Y", points.imag)):
        rows = [["time", "arc length (micron)"], ["", *(f"{0.9 * i:.3f}" for i in range(15))]]
        rows += [[str(i), *(f"{v:.6f}" for v in row), ""] for i, row in enumerate(values)]
        text = "\n".join("\t".join(row) for row in rows).replace(".", ",").replace("nan", "")
        footer = "\n\nA footer, © 2020\nVersion:\tv0.1.0\n"
        (folder / f"cell_coord{letter}.txt").write_bytes((text + footer).encode("cp1252"))
    return folder / "cell_coordX.txt", folder / "cell_coordY.txt"


def write_deeplabcut(path, parts, individuals=None):
    """Lost points get a wrong place and a low likelihood, as a network gives them."""
    header = {"scorer": ["net"] * len(parts), "individuals": individuals, "bodyparts": list(parts)}
    lines = [",".join([row, *np.repeat(names, 3)]) for row, names in header.items() if names]
    lines.append("coords" + ",x,y,likelihood" * len(parts))
    for frame, row in enumerate(np.transpose(list(parts.values()))):
        cells = ["7,9,0.1" if np.isnan(z) else f"{z.real},{z.imag},0.99" for z in row]
        lines.append(",".join([str(frame), *cells]))
    path.write_text("\n".join(lines))
    return path


def _keypoints(points):
    """(frames, points, 3): x, y and a score, which is low where a point is lost."""
    lost = np.isnan(points)
    points = np.where(lost, 7 + 9j, points)
    return np.stack([points.real, points.imag, np.where(lost, 0.1, 0.99)], axis=-1)


def write_deeplabcut_hdf5(path, points, form):
    parts = [f"p{i}" for i in range(points.shape[1])]
    levels = {"scorer": ["net"], "bodyparts": parts, "coords": ["x", "y", "likelihood"]}
    columns = pd.MultiIndex.from_product(levels.values(), names=levels)
    table = pd.DataFrame(_keypoints(points).reshape(len(points), -1), columns=columns)
    table.to_hdf(path, key="df_with_missing", format=form, mode="w")
    return path


def write_sleap(path, tracks):
    """`tracks` maps the name of each individual to its points."""
    tables = []
    for name, points in tracks.items():
        columns = [f"p{i}.{c}" for i in range(points.shape[1]) for c in ("x", "y", "score")]
        table = pd.DataFrame(_keypoints(points).reshape(len(points), -1), columns=columns)
        table.insert(0, "instance.score", 9.0)
        table.insert(0, "frame_idx", table.index)
        table.insert(0, "track", name)
        tables.append(table)
    pd.concat(tables).sort_values("frame_idx").to_csv(path, index=False)
    return path


def write_sleap_hdf5(path, points):
    values = _keypoints(points).T
    with h5py.File(path, "w") as file:
        file["node_names"] = [f"p{i}".encode() for i in range(points.shape[1])]
        file["track_names"] = []
        file["tracks"], file["point_scores"] = values[None, :2], values[None, 2]
    return path


def every_format(folder, z, fps, pixel, mark):
    """(name, command line) for midlines `z` (frames, points) in µm, in the frame of the cell.

    Formats with no rule of their own for a lost point have `mark` for it.
    """
    frames, points = z.shape
    time, image = np.arange(frames) * 1000 / fps, z.conj() / pixel
    marked = np.where(np.isnan(z), complex(mark, mark), image)
    x, y = marked.real, marked.imag
    xy = np.stack([x, y], axis=-1)
    ragged = [row[np.isfinite(whole)] for row, whole in zip(xy, z, strict=True)]
    camera = f"--pixel-size {pixel} --fps {fps} --base first --axis up --origin centre".split()
    matrix = [*camera, "--y-axis", "down"]
    names = [*matrix, "--x", "a.u", "--y", "a.v"]

    in_um = np.where(np.isnan(z), complex(mark, mark), z)
    yield "table", [write_tracks(folder / "t.csv", time, in_um)]
    long = {"frame": np.arange(frames).repeat(points), "x": x.ravel(), "y": y.ravel()}
    yield "rows in order", [write_columns(folder / "rows.csv", **long), *matrix]
    rows = np.where(np.isnan(cells := np.column_stack(list(long.values()))), None, cells).tolist()
    book = write_workbook(
        folder / "t.xlsx", notes=[["cell 3"]], data=[["T [frames]", "x", "y"], *rows]
    )
    yield "workbook", [book, *matrix]
    for name, values in (("X.txt", x.T), ("Y.txt", y.T)):
        np.savetxt(folder / name, values)
    yield "two text files", [folder / "Y.txt", folder / "X.txt", *matrix]
    for name, values in (("X.csv", x), ("Y.csv", y)):
        pd.DataFrame(values).to_csv(folder / name, sep=";", decimal=",")
    yield "labelled text files", [folder / "X.csv", folder / "Y.csv", *matrix]
    np.save(folder / "t.npy", xy)
    yield "npy", [folder / "t.npy", *matrix]
    np.savez_compressed(folder / "t.npz", x=x, y=y, fps=fps)
    yield "npz", [folder / "t.npz", *matrix]
    with h5py.File(folder / "t.h5", "w") as file:
        file.update({"a/u": x, "a/v": y})
    yield "hdf5", [folder / "t.h5", *names]
    for write in (write_v5, write_v73):
        for name, variables, flags in [
            ("struct", {"a": {"u": x.T, "v": y.T}, "info": [{"fps": 1.0}]}, names),
            ("cells of structs", {"a": [{"u": r[:, 0], "v": r[:, 1]} for r in ragged]}, names),
            ("cells of points", {"flagellum": ragged}, matrix),
            ("3-d", {"xy": xy.T}, matrix),
            (
                "recordings",
                {"X": [x[::2], np.empty(0), x], "Y": [y[::2], np.empty(0), y]},
                [*matrix, "--recording", "3"],
            ),
        ]:
            yield f"{write.__name__}: {name}", [write(folder / "t.mat", variables), *flags]
    structs = np.array([(r[:, 0], r[:, 1]) for r in ragged], [("u", object), ("v", object)])
    yield "struct array", [write_v5(folder / "t.mat", {"a": structs}), *names]
    parts = {f"p{i}": column for i, column in enumerate(image.T)}
    yield "DeepLabCut", [write_deeplabcut(folder / "dlc.csv", parts), *camera]
    for form in ("table", "fixed"):
        yield f"DeepLabCut {form}", [write_deeplabcut_hdf5(folder / "dlc.h5", image, form), *camera]
    yield "SLEAP", [write_sleap(folder / "sleap.csv", {"": image}), *camera]
    yield "SLEAP hdf5", [write_sleap_hdf5(folder / "sleap.h5", image), *camera]
    yield "SpermQ", [write_spermq(folder, in_um.conj() if mark == 0 else z.conj())[0], *camera[2:]]


def every_format_of_angles(folder, theta, length, fps):
    """(name, command line) for θ (frames, points), NaN where lost."""
    frames, points = theta.shape
    s = np.linspace(0, length, points)
    grid = {"time": (np.arange(frames) * 1000 / fps).repeat(points), "s": np.tile(s, frames)}
    yield "θ table", [write_columns(folder / "a.csv", **grid, theta=theta.ravel())]
    atan2 = {"psi_deg": np.degrees(np.angle(np.exp(1j * (np.pi / 2 - theta)))).ravel()}
    yield "θ from x", [write_columns(folder / "a.csv", **grid, **atan2), "--angles-from", "x"]
    spacing = ["--ds", s[1], "--fps", fps]
    padded = write_v5(folder / "a.mat", {"psi": np.nan_to_num(theta).T, "other": np.eye(9)})
    yield "θ matrix", [padded, "--theta", "psi", *spacing]
    np.savetxt(folder / "a.txt", theta[:, ::-1] + np.pi, delimiter="\t")
    yield "θ text, tip first", [folder / "a.txt", *spacing, "--base", "last"]
