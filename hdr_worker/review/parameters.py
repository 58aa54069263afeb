"""Refusing a parameter that a route does not know: a misspelt filter would otherwise match everything."""

from collections.abc import Iterable, Iterator
from typing import Any

from fastapi import Request
from pydantic import BaseModel

from hdr_worker.errors import UsageError


async def refuse_unknown_parameters(request: Request) -> None:
    declared = request.scope["route"].dependant
    _refuse(request.query_params, list(_names(declared.query_params)))
    if declared.body_params and request.headers.get("content-type", "").startswith("multipart/"):
        _refuse(await request.form(), list(_names(declared.body_params)))


def _names(parameters: Iterable[Any]) -> Iterator[str]:
    for parameter in parameters:
        kind = parameter.field_info.annotation
        yield from kind.model_fields if isinstance(kind, type) and issubclass(kind, BaseModel) else [parameter.alias]


def _refuse(given: Iterable[str], known: list[str]) -> None:
    for name in given:
        if name not in known:
            remedy = f"The parameters are {', '.join(known)}." if known else "Leave it out."
            raise UsageError(f"`{name[:60]}` is wrong: there is no such parameter here. {remedy}")
