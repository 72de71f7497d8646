"""A round of the AWS Common Runtime's S3 client, as boto3 and the AWS CLI drive it: crt.py BUCKET TREE COPY."""
import os
import sys
from pathlib import Path

import botocore.session
from s3transfer.crt import (
    BotocoreCRTCredentialsWrapper,
    BotocoreCRTRequestSerializer,
    CRTTransferManager,
    create_s3_crt_client,
)

bucket, tree, copy = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
region, endpoint = "us-east-1", os.environ["AWS_ENDPOINT_URL"]
session = botocore.session.get_session()
credentials = BotocoreCRTCredentialsWrapper(session.get_credentials()).to_crt_credentials_provider()
# Without a target, the client would ask a cloud's metadata service what kind of machine this is.
client = create_s3_crt_client(region, credentials, num_threads=1, target_throughput=10**8, use_ssl=False)
serializer = BotocoreCRTRequestSerializer(session, {"region_name": region, "endpoint_url": endpoint})

with CRTTransferManager(client, serializer) as manager:
    for path in filter(Path.is_file, tree.rglob("*")):
        key = str(path.relative_to(tree))
        manager.upload(str(path), bucket, key).result()
        (copy / key).parent.mkdir(parents=True, exist_ok=True)
        manager.download(bucket, key, str(copy / key)).result()
        manager.delete(bucket, key).result()
