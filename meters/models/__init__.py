from meters.models.assets import Customer, Feeder, Meter, Substation
from meters.models.dated import Contract, SiteData
from meters.models.segments import Segment
from meters.models.uploads import Original, Upload, UploadState

__all__ = [
    "Contract",
    "Customer",
    "Feeder",
    "Meter",
    "Original",
    "Segment",
    "SiteData",
    "Substation",
    "Upload",
    "UploadState",
]
