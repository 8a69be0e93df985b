"""Throw-away certificates."""

import subprocess

from tests.servers import need


def make_certificate(folder, name, *options):
    key = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key")
    request = [need("openssl"), "req", "-x509", *key, "-subj", f"/CN={name}", "-out", f"{name}.crt", *options]
    subprocess.run(request, cwd=folder, check=True, capture_output=True)
