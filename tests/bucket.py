"""A mock of S3 on a loopback port."""

from contextlib import contextmanager

import boto3
from moto.server import ThreadedMotoServer

CREDENTIALS = {
    "AWS_ACCESS_KEY_ID": "testing",
    "AWS_SECRET_ACCESS_KEY": "testing",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "NO_PROXY": "127.0.0.1",
}


@contextmanager
def bucket_server(monkeypatch, name):
    """Gives the server, with an ``endpoint`` and an empty ``bucket``."""
    for key, value in CREDENTIALS.items():
        monkeypatch.setenv(key, value)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    server.endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.bucket = boto3.Session().resource("s3", endpoint_url=server.endpoint).create_bucket(Bucket=name)
    try:
        yield server
    finally:
        server.stop()
