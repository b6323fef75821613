"""Where a sweep's results are. Both kinds have a `schema`, and `read` their parts in order."""

from .folder import Folder
from .memory import MemoryStore

Store = Folder | MemoryStore
