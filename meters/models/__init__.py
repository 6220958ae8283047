from meters.models.assets import Customer, Feeder, Meter, Substation
from meters.models.captures import StoredCapture
from meters.models.dated import Contract, SiteData
from meters.models.profiles import ImportProfile
from meters.models.pushes import Batch, Gateway
from meters.models.segments import Segment
from meters.models.uploads import Original, Upload, UploadState

__all__ = [
    "Batch",
    "Contract",
    "Customer",
    "Feeder",
    "Gateway",
    "ImportProfile",
    "Meter",
    "Original",
    "Segment",
    "SiteData",
    "StoredCapture",
    "Substation",
    "Upload",
    "UploadState",
]
