"""All the names that a program may rely on, one a line."""

import dataclasses
import inspect

import typer

import hdr_worker
from hdr_worker.cli.app import app
from hdr_worker.pipeline_files.classic_options import ClassicOptions
from hdr_worker.pipeline_files.loading import Check, FieldSpec, Pipeline, builtin_pipelines, load_pipeline
from hdr_worker.pipeline_files.schema import Column, Grid
from hdr_worker.recognition.results import Alternative, DigitReading, FieldReading, PageReading
from hdr_worker.review import api, api_schema
from hdr_worker.settings import Settings
from hdr_worker.store.changes import Change
from hdr_worker.store.finding.queries import column_names
from hdr_worker.store.invariants import Violation
from hdr_worker.store.queue.progress import Overview
from hdr_worker.store.reports.batches import Batch
from hdr_worker.store.reports.listings import Duplicate, FailedCheck
from hdr_worker.store.reports.suspects import Suspect
from hdr_worker.store.tables import metadata
from hdr_worker.store.views import current_fields, current_items

API_REQUESTS = ("FieldSearch", "NewCorrection", "ExportRequest", "ControlFigures")
API_ANSWERS = ("FieldDetail", "Document", "Upload", "Retried", "Dismissed", "Problem")


def public_names():
    names = set(_commands(typer.main.get_command(app), "hdr"))
    names |= {f"setting HDR_{name.upper()}" for name in Settings.model_fields}
    names |= {f"python {name}" for name in hdr_worker.__all__}
    names |= {f"python read {name}" for name in inspect.signature(hdr_worker.read).parameters}
    for kind in (
        PageReading,
        FieldReading,
        DigitReading,
        Alternative,
        Overview,
        Batch,
        Duplicate,
        Suspect,
        Change,
        FailedCheck,
        Violation,
    ):
        names |= {f"json {kind.__name__} {field.name}" for field in dataclasses.fields(kind)}
    names |= {f"query {name}" for name in column_names(by_digit=False)}
    names |= {f"query --digits {name}" for name in column_names(by_digit=True)}
    names |= {f"route {method} {route.path}" for route in api.router.routes for method in route.methods}
    for kind in API_REQUESTS + API_ANSWERS:
        names |= {f"api {kind} {name}" for name in getattr(api_schema, kind).model_fields}
    for kind in (Pipeline, FieldSpec, Grid, Column, Check, ClassicOptions):
        names |= {f"toml {kind.__name__} {info.alias or name}" for name, info in kind.model_fields.items()}
    names |= {f"pipeline {name} {spec.name}" for name in builtin_pipelines() for spec in load_pipeline(name).fields}
    for table in (*metadata.tables.values(), current_fields, current_items):
        names |= {f"sql {table.name} {column.name}" for column in table.c}
    return names


def _commands(command, path):
    yield from (f"{path} {word}" for option in command.params for word in option.opts if word.startswith("-"))
    for name, subcommand in getattr(command, "commands", {}).items():
        yield f"{path} {name}"
        yield from _commands(subcommand, f"{path} {name}")
