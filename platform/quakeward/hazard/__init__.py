"""Ground shaking: ground-motion models, catalogs, correlated fields and hazard curves.

`ground_motion` and `GroundMotion` are public.
"""

from quakeward.hazard.models import ground_motion
from quakeward.hazard.models.base import GroundMotion

__all__ = ["GroundMotion", "ground_motion"]
