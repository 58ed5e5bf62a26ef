FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/gbe \
 && /opt/gbe/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim-bookworm
RUN useradd --system --uid 10001 gbe && install --directory --owner=gbe --mode=700 /var/lib/gbe
COPY --from=build /opt/gbe /opt/gbe
COPY config/container.toml /etc/gbe/gbe.toml
ENV PATH=/opt/gbe/bin:$PATH GBE_CONFIG=/etc/gbe/gbe.toml GBE_DATA_DIR=/var/lib/gbe
USER gbe
VOLUME /var/lib/gbe
EXPOSE 7520 7522 7523
# /alive and not /health: a restart would mend neither a router nor a silent buoy.
HEALTHCHECK --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:7522/alive', timeout=10)"]
ENTRYPOINT ["gbe"]
CMD ["serve"]
