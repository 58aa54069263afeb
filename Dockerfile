FROM python:3.12-slim

COPY . /source
RUN pip install --no-cache-dir "/source[postgres,s3]" \
    && rm -r /source \
    && useradd --uid 10001 --create-home hdr \
    && install -d -o hdr -g hdr /scans /inbox

USER hdr
ENV HDR_HOME=/home/hdr/data PYTHONUNBUFFERED=1
CMD ["hdr", "worker"]
