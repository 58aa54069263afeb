"""What a draft pipeline is made of."""

from dataclasses import dataclass

from hdr_worker.recognition.imaging.frame import Region


@dataclass(frozen=True)
class Box:
    """A field, or a table's column."""

    name: str
    region: Region
    cells: int = 1
    optional: bool = False
    format: str | None = None


@dataclass(frozen=True)
class Table:
    columns: list[Box]
    rows: int

    @property
    def region(self) -> Region:
        return (*self.columns[0].region[:2], *self.columns[-1].region[2:])
