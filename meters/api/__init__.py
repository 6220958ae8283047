from meters.api import assets, batches, uploads

ROUTES = [
    ("substations", assets.SubstationViewSet, "substation"),
    ("feeders", assets.FeederViewSet, "feeder"),
    ("customers", assets.CustomerViewSet, "customer"),
    ("contracts", assets.ContractViewSet, "contract"),
    ("meters", assets.MeterViewSet, "meter"),
    ("site-data", assets.SiteDataViewSet, "sitedata"),
    ("uploads", uploads.UploadViewSet, "upload"),
    ("profiles", uploads.ProfileViewSet, "profile"),
    ("batches", batches.BatchViewSet, "batch"),
]
