"""Fill a report's template and write it."""

import base64
import io
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image

from hdr_worker.errors import UsageError


def check_destination(path: Path) -> None:
    """Fail before the long work, not after it, and never write over a file that is no report."""
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise UsageError(f"The report cannot be written to {path}. Give --report a file name that ends in .html.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None


def write_page(path: Path, template: str, **content: object) -> None:
    templates = Environment(
        loader=PackageLoader("hdr_worker.training.reports"), autoescape=True, undefined=StrictUndefined
    )
    templates.filters["percent"] = percent
    try:
        path.write_text(templates.get_template(template).render(content), "utf-8", "backslashreplace")
    except OSError as error:
        raise _unwritable(path, error) from None


def percent(share: float | None, decimals: int = 1) -> str:
    return "-" if share is None else f"{share:.{decimals}%}"


def data_url(image: Image.Image) -> str:
    file = io.BytesIO()
    image.save(file, "JPEG", quality=88)
    return f"data:image/jpeg;base64,{base64.b64encode(file.getvalue()).decode()}"


def _unwritable(path: Path, error: OSError) -> UsageError:
    return UsageError(f"{path} cannot be written: {error.strerror}. Choose another place with --report.")
