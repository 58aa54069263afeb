"""Say why a query found nothing."""

from hdr_worker.pipeline_files.mistakes import suggest
from hdr_worker.store.database import Connection
from hdr_worker.store.finding import catalogue
from hdr_worker.store.finding.queries import Filters, several
from hdr_worker.store.queue import progress
from hdr_worker.text import counted


def why_nothing_matches(connection: Connection, filters: Filters) -> str:
    if not catalogue.has_documents(connection):
        return "No scans are stored yet. Give some to `hdr run`."
    for pipeline in several(filters.pipeline):
        if pipeline not in (used := catalogue.pipelines_in_use(connection)):
            return f'No document has the pipeline "{pipeline}". {suggest(pipeline, used)}'
    for batch in several(filters.batch):
        if not catalogue.has_batch(connection, batch):
            return catalogue.no_such_batch(connection, batch)
    if waiting := progress.count_unfinished(connection):
        return f"Nothing matches so far, with {counted(waiting, 'page')} still to be read."
    if filters.value is not None:
        return "Nothing matches. Write --value as it is stored, such as 1204.50 or 2016-03-15."
    return "Nothing matches. Leave a filter out to see more."
