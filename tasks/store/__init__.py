"""The results database: one writer, and read-only connections for everyone else.

Names load on first use, so that a query imports neither SQLAlchemy nor the numeric core.
"""

from typing import TYPE_CHECKING

from volcore.common.lazy import lazy_exports

if TYPE_CHECKING:
    from volspec.tasks.compute.selection import Selection as Selection
    from volspec.tasks.store.pruning import PruneSummary as PruneSummary
    from volspec.tasks.store.pruning import prune as prune
    from volspec.tasks.store.reading import connect as connect
    from volspec.tasks.store.restore import load_fit as load_fit
    from volspec.tasks.store.restore import load_fits as load_fits
    from volspec.tasks.store.run import Run as Run
    from volspec.tasks.store.run import open_run as open_run
    from volspec.tasks.store.simulations import write_simulation as write_simulation
    from volspec.tasks.store.stages import Stage as Stage
    from volspec.tasks.store.summary import RunSummary as RunSummary
else:
    __getattr__, __dir__, __all__ = lazy_exports(__name__)
