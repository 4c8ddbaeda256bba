import argparse
from pathlib import Path

import django


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a new file, such as backup.zip")


def run(args: argparse.Namespace) -> None:
    django.setup()
    from bciweb.backups.saving import save

    manifest = save(args.file)
    print(f"Wrote {args.file}: {manifest.rows:,} rows, {args.file.stat().st_size / 1e6:,.1f} MB.")
    print("It is not encrypted. The secret key and the files of jobs are not in it.")
