import argparse
import socket

from django.conf import settings

from bciweb import server
from bciweb.installation import open_database
from studies import write_ahead


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="default: this computer only")
    parser.add_argument("--port", type=server.port_number, default=8000, metavar="N")


def run(args: argparse.Namespace) -> None:
    port = server.free_port(args.host, args.port)
    open_database()
    write_ahead.empty()  # the last server may have died before it could
    from studies.accounts.links import first_owner_path

    name = socket.gethostname() if args.host in ("0.0.0.0", "::") else args.host
    name = f"[{name}]" if ":" in name else name
    settings.ALLOWED_HOSTS.append(name)
    address = settings.PUBLIC_URL or f"http://{name}:{port}"
    lines = [f"Serving at {address}/", f"Admin: {address}/admin/", f"Data: {settings.DATA_DIR}"]
    if settings.MULTI_SITE:
        lines.append(f"Listening on {args.host}, port {port}")
    if path := first_owner_path():
        lines.append(f"Create the first owner (the link works once, for 24 hours): {address}{path}")
    server.serve(args.host, port, lambda: print("\n".join(lines), flush=True))
