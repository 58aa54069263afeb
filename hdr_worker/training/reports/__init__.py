"""Self-contained HTML reports: inline SVG and images, no scripts and nothing fetched."""
