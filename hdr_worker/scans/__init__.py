"""Bytes in, pages as arrays out."""

from hdr_worker.scans.opening import open_scan
from hdr_worker.scans.page import Page
from hdr_worker.scans.scan import Scan

__all__ = ["Page", "Scan", "open_scan"]
