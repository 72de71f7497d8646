"""A round of boto3 with its default settings: round.py BUCKET FILE COPY."""
import sys
import urllib.request

import boto3
import urllib3
from botocore.config import Config
from botocore.exceptions import ClientError

bucket, path, copy = sys.argv[1:]
s3 = boto3.client("s3")
s3.create_bucket(Bucket=bucket)
s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
s3.upload_file(path, bucket, "large", ExtraArgs={"Tagging": "a=b"})
s3.copy({"Bucket": bucket, "Key": "large"}, bucket, "é +copy")
s3.download_file(bucket, "é +copy", copy)

# By default, boto3 presigns with SigV2 in this region.
for client in (s3, boto3.client("s3", config=Config(signature_version="s3v4"))):
    form = client.generate_presigned_post(bucket, "in/${filename}", Conditions=[["content-length-range", 1, 9]])
    reply = urllib3.PoolManager().request("POST", form["url"], fields={**form["fields"], "file": ("form", b"text")})
    assert reply.status == 204, reply.data
    params = {"Bucket": bucket, "Key": "in/form", "ResponseContentType": "a/b"}
    with urllib.request.urlopen(client.generate_presigned_url("get_object", Params=params)) as reply:
        assert (reply.read(), reply.headers["Content-Type"]) == (b"text", "a/b")

old = boto3.client("s3", config=Config(signature_version="s3"))
old.put_object(Bucket=bucket, Key="v2 é", Body=b"text", Metadata={"a": "b"}, ACL="public-read")
assert len(old.get_object_acl(Bucket=bucket, Key="v2 é")["Grants"]) == 2
pages = old.get_paginator("list_objects_v2").paginate(Bucket=bucket, PaginationConfig={"PageSize": 1})
assert [it["Key"] for page in pages for it in page["Contents"]] == ["in/form", "large", "v2 é", "é +copy"]

try:
    s3.put_object(Bucket=bucket, Key="large", Body=b"", IfNoneMatch="*")
    sys.exit("a conditional write replaced an object")
except ClientError as error:
    assert error.response["Error"]["Code"] == "PreconditionFailed"

boto3.resource("s3").Bucket(bucket).object_versions.delete()
s3.delete_bucket(Bucket=bucket)
