"""A model folder: `model.json` and data files beside it, none of them a pickle."""

import hashlib
import io
import json
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import Any

from hdr_worker.errors import UsageError

FORMAT = 2
_READABLE = (1, FORMAT)  # the detector of format 1 knows fewer signs
MANIFEST = "model.json"
SHIPPED = Path(__file__).resolve().parent / "models"
# The networks' files. A folder that lacks one, as a classic or an older model does, borrows the shipped model's.
DIGIT_DETECTOR, SMALL_RECOGNIZER, MICR_DETECTOR = "finder.onnx", "skimmer.onnx", "code-line.onnx"
SHEET_DETECTOR, LINE_DETECTOR, MARK_DETECTOR = "sheets.onnx", "lines.onnx", "marks.onnx"
_BORROWED = (DIGIT_DETECTOR, SMALL_RECOGNIZER, MICR_DETECTOR, SHEET_DETECTOR, LINE_DETECTOR, MARK_DETECTOR)
_KINDS = ("classic", "learned")
# Reports, checkpoints and notes may lie in the folder too. They do not change the version or travel to workers.
_DATA_SUFFIXES = (".json", ".npz", ".npy", ".onnx")


def find_model(name_or_dir: str | Path | None = None) -> Path:
    """Return the folder of a shipped model ("default", "classic") or of the user's own, after checking it."""
    name_or_dir = "default" if name_or_dir is None else name_or_dir
    folder = SHIPPED / name_or_dir if str(name_or_dir) in ("default", "classic") else Path(name_or_dir).resolve()
    read_manifest(folder)
    return folder


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except OSError as error:
        raise UsageError(
            f"{folder} is not a model folder ({MANIFEST}: {error.strerror}). "
            'Give a folder that `hdr train` wrote, or "default" or "classic".'
        ) from None
    except ValueError as error:
        raise UsageError(f"{path} is damaged ({error}). Copy or train the model again.") from None
    if not isinstance(manifest, dict) or manifest.get("format") not in _READABLE or manifest.get("kind") not in _KINDS:
        raise UsageError(
            f"{path} is not of model format 1 or {FORMAT}. Train the model again with this version of hdr."
        )
    return manifest


def network_file(folder: Path, name: str) -> Path:
    return folder / name if (folder / name).is_file() else SHIPPED / "default" / name


def load_arrays(path: Path) -> dict[str, Any]:
    import numpy as np  # not at the top: commands that only queue or list need none

    try:
        with path.open("rb") as file, np.load(file) as arrays:
            return dict(arrays)
    except (OSError, EOFError, TypeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise UsageError(f"{path} is missing or damaged ({error}). Copy or train the model again.") from None


def check_classifier(folder: Path, classifier: str) -> None:
    """A classic model may hold only one of the two."""
    if not (folder / f"{classifier}.npz").is_file() and not (folder / f"{classifier}.onnx").is_file():
        raise UsageError(f"{folder} has no {classifier} classifier. Leave out --classifier, or choose another model.")


def write_manifest(folder: Path, kind: str, content: dict[str, Any]) -> None:
    """Write `model.json`. Call it last, so that a folder cut short is not taken for a model."""
    manifest = {"format": FORMAT, "kind": kind, **content}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")


def model_version(folder: Path) -> str:
    """Return a name such as "classic-3fa94c1e07b2", from the folder's content and the networks that it borrows."""
    digest = hashlib.sha256()
    kind = read_manifest(folder)["kind"]
    for name, data in _data_files(folder).items():
        digest.update(name.encode() + b"\0" + hashlib.sha256(data).digest())
    return f"{kind}-{digest.hexdigest()[:12]}"


def pack_model(folder: Path) -> bytes:
    """Return the model as one zip archive; the same content gives the same bytes."""
    read_manifest(folder)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in _data_files(folder).items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return packed.getvalue()


def unpack_model(data: bytes, folder: Path) -> None:
    """Write a packed model to a new or empty folder, in one step, so that workers may race for the same one."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    staging = Path(tempfile.mkdtemp(prefix=".unpacking-", dir=folder.parent))
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            archive.extractall(staging)
        version = model_version(staging)
        try:
            staging.rename(folder)
        except OSError:
            if not (folder / MANIFEST).is_file() or model_version(folder) != version:
                raise UsageError(f"{folder} holds other files. Remove it, or choose an empty folder.") from None
    except (zipfile.BadZipFile, zlib.error) as error:
        raise UsageError(f"The stored model is damaged ({error}). Queue the pages again with --model.") from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _data_files(folder: Path) -> dict[str, bytes]:
    try:
        paths = [path for path in folder.iterdir() if path.suffix in _DATA_SUFFIXES and path.is_file()]
        paths = sorted({*paths, *(network_file(folder, name) for name in _BORROWED)}, key=lambda path: path.name)
        return {path.name: path.read_bytes() for path in paths if not path.name.startswith(".")}
    except OSError as error:
        raise UsageError(f"{error.filename} cannot be read: {error.strerror}. Check its permissions.") from None
