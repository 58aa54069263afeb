"""Feature extractors, one a module, all behind `Extractor`."""

from hdr_worker.classic.features.binary import BinaryPixels
from hdr_worker.classic.features.centroid import CentroidDistances
from hdr_worker.classic.features.eigendigits import Eigendigits
from hdr_worker.classic.features.extractor import Extractor
from hdr_worker.classic.features.gradient import Gradients
from hdr_worker.classic.features.pca import PrincipalComponents
from hdr_worker.classic.features.structural import Structure
from hdr_worker.classic.features.zones import Zones

EXTRACTORS: dict[str, type[Extractor]] = {
    "binary": BinaryPixels,
    "pca": PrincipalComponents,
    "eigendigits": Eigendigits,
    "zones": Zones,
    "centroid": CentroidDistances,
    "structural": Structure,
    "gradient": Gradients,
}

__all__ = ["EXTRACTORS", "Extractor"]
