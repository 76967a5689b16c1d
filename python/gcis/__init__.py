"""Every version of a document collection in a sliver of the space, with random access.

>>> import gcis
>>> gcis.open(gcis.compress(b"a grey wren"))[7:]
b'wren'
"""

import pkgutil

from ._archive import compress, open
from ._native import DamagedError, Document, set_cache_budget
from ._store import Collection, Hit, Imported, PlannedVersion, Store, Updated, Version

# A client generated from the gRPC contract is `gcis.v1`, elsewhere on the path.
__path__ = pkgutil.extend_path(__path__, __name__)

__all__ = [
    "Collection",
    "DamagedError",
    "Document",
    "Hit",
    "Imported",
    "PlannedVersion",
    "Store",
    "Updated",
    "Version",
    "compress",
    "open",
    "set_cache_budget",
]
