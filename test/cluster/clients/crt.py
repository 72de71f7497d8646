"""A round of the AWS Common Runtime's S3 client: crt.py BUCKET TREE COPY."""
import os
import sys
from concurrent.futures import Future
from pathlib import Path
from urllib.parse import quote, urlsplit

from awscrt.auth import AwsCredentialsProvider
from awscrt.http import HttpHeaders, HttpRequest
from awscrt.s3 import S3ChecksumConfig, S3Client, S3RequestTlsMode, S3RequestType

bucket, tree, copy = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
host = urlsplit(os.environ["AWS_ENDPOINT_URL"]).netloc
client = S3Client(
    region=os.environ["AWS_REGION"],
    credential_provider=AwsCredentialsProvider.new_environment(),
    tls_mode=S3RequestTlsMode.DISABLED,
    throughput_target_gbps=1.0,
)


def send(method, key, headers=(), **options):
    request = HttpRequest(method, quote(f"/{bucket}/{key}"), HttpHeaders([("Host", host), *headers]))
    end = Future()
    kind = S3RequestType[f"{method}_OBJECT"]
    transfer = client.make_request(type=kind, request=request, on_done=lambda **it: end.set_result(it), **options)
    transfer.finished_future.result()
    return end.result()


for path in filter(Path.is_file, tree.rglob("*")):
    key = path.relative_to(tree)
    send("PUT", key, [("Content-Length", str(path.stat().st_size))], send_filepath=str(path))
    (copy / key).parent.mkdir(parents=True, exist_ok=True)

    # The upload named no checksum, so this compares the client's CRC64NVME with the pool's.
    checked = S3ChecksumConfig(validate_response=True)
    assert send("GET", key, recv_filepath=str(copy / key), checksum_config=checked)["did_validate_checksum"], key
    (copy / key).unlink()

    # With no checksum to ask for, it starts with a range, which an empty object cannot satisfy.
    send("GET", key, recv_filepath=str(copy / key))
