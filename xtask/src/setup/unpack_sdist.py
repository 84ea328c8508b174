"""Copies files out of a PyPI source archive into the current directory.

Usage: unpack_sdist.py PROJECT VERSION SHA256 [PATH_IN_ARCHIVE NAME]...

`pip download` would run the archive's build script. This borrows pip's session
instead, so its index, proxy and certificate settings apply and nothing is run.
"""

import hashlib
import html
import io
import re
import sys
import tarfile
from pathlib import Path
from urllib.parse import urljoin, urlparse

from pip._internal.commands import create_command


def download(project, archive_name):
    command = create_command("download")
    options, _ = command.parse_args([])
    session = command._build_session(options)
    for index in [options.index_url, *options.extra_index_urls]:
        page = session.get(f"{index.rstrip('/')}/{project}/", headers={"Accept": "text/html"})
        for link in re.findall(r'href="([^"]+)"', page.text):
            address = urljoin(page.url, html.unescape(link))
            if urlparse(address).path.endswith(f"/{archive_name}"):
                response = session.get(address, headers={"Accept-Encoding": "identity"})
                response.raise_for_status()
                return response.content
    sys.exit(f"pip's package index does not offer {archive_name}")


def main(project, version, sha256, *files):
    stem = f"{project}-{version}"
    try:
        data = download(project, f"{stem}.tar.gz")
    except OSError as error:
        sys.exit(f"cannot download {stem}.tar.gz: {error}")
    found = hashlib.sha256(data).hexdigest()
    if found != sha256:
        sys.exit(f"{stem}.tar.gz has SHA-256 {found}, but {sha256} is expected")
    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        for path, name in zip(files[::2], files[1::2]):
            Path(name).write_bytes(archive.extractfile(f"{stem}/{path}").read())


main(*sys.argv[1:])
