"""`hdr check`: whether the books are right."""

import sys
from dataclasses import asdict
from itertools import groupby

import typer

from hdr_worker.cli import options
from hdr_worker.cli.startup import connected
from hdr_worker.text import counted, printable

_MOST_SHOWN = 20  # of each invariant


def check(as_json: options.JsonOption = False) -> None:
    """Test the books' invariants, while work goes on. Changes nothing."""
    from hdr_worker.store.invariants import Invariant, find_violations
    from hdr_worker.store.reports.export import json_line

    with connected() as (_, database), database.snapshot() as connection:
        violations = sorted(find_violations(connection), key=lambda violation: violation.invariant)
    if as_json:
        sys.stdout.write(json_line({"ok": not violations, "violations": list(map(asdict, violations))}))
    elif not violations:
        print(f"The books are right: all {len(Invariant)} invariants hold.")
    else:
        for invariant, group in groupby(violations, key=lambda violation: violation.invariant):
            found = list(group)
            print(f"Broken in {counted(len(found), 'place')}: {invariant}.")
            for one in found[:_MOST_SHOWN]:
                place = f"Document {one.document}, page {one.page}" if one.document else f'Batch "{one.batch}"'
                print(printable(f"  {place}: {one.detail}"))
        print("Keep a backup of this state. `hdr reprocess --document ID` works a document's items out anew.")
    raise typer.Exit(1 if violations else 0)
