from meters.api import assets, uploads

ROUTES = [
    ("substations", assets.SubstationViewSet, "substation"),
    ("feeders", assets.FeederViewSet, "feeder"),
    ("customers", assets.CustomerViewSet, "customer"),
    ("contracts", assets.ContractViewSet, "contract"),
    ("meters", assets.MeterViewSet, "meter"),
    ("site-data", assets.SiteDataViewSet, "sitedata"),
    ("uploads", uploads.UploadViewSet, "upload"),
]
