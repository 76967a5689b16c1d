"""A second S3 implementation."""

import threading

import boto3
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server


class Storage:
    """moto on loopback. It takes one request at a time, which makes its conditional put atomic."""

    def __init__(self):
        self.moto, self.turn = (
            DomainDispatcherApplication(create_backend_app),
            threading.Lock(),
        )
        self.server = make_server("127.0.0.1", 0, self.answer, threaded=True)
        endpoint = f"http://127.0.0.1:{self.server.port}"
        self.env = {
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
        }
        self.env |= {"GCIS_STORE": "s3://bucket/store", "GCIS_DISK_CACHE": "cache"}
        self.client = boto3.client(
            "s3",
            "us-east-1",
            endpoint_url=endpoint,
            aws_access_key_id="test",
            aws_secret_access_key="test",
        )

    def answer(self, environ, start_response):
        with self.turn:
            return list(self.moto(environ, start_response))
