FROM python:3.12-slim-trixie

# `hdr backup` needs a pg_dump as new as the server. Trixie's is 17, as in docker-compose.yml.
RUN apt-get update \
    && apt-get install -y --no-install-recommends postgresql-client \
    && rm -r /var/lib/apt/lists/*

COPY . /source
RUN pip install --no-cache-dir "/source[postgres,s3]" \
    && rm -r /source \
    && useradd --uid 10001 --create-home hdr \
    && install -d -o hdr -g hdr /scans /inbox

USER hdr
ENV HDR_HOME=/home/hdr/data PYTHONUNBUFFERED=1
CMD ["hdr", "worker"]
