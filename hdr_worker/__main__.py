"""`python -m hdr_worker` is the `hdr` command."""

from hdr_worker.cli import main

main()
