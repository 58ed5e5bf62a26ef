# GBE_PASSWORD=... docker compose -f config/compose.yaml up
# The password goes into a URL, so keep it to letters and digits.
name: gbe

x-gbe: &gbe
  build: ..
  restart: unless-stopped
  environment:
    GBE_DATABASE_URL: postgresql://gbe:${GBE_PASSWORD:?}@database/gbe
  volumes:
    - ./container.toml:/etc/gbe/gbe.toml:ro
  depends_on:
    database:
      condition: service_healthy

services:
  database:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: gbe
      POSTGRES_PASSWORD: ${GBE_PASSWORD:?}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=gbe]
      interval: 5s

  serve:
    <<: *gbe
    stop_grace_period: 15s
    ulimits:
      nofile: 65536
    ports:
      # Take 127.0.0.1 off the first to let controllers in.
      - 127.0.0.1:7520:7520
      - 127.0.0.1:7522:7522

  console:
    <<: *gbe
    command: [console]
    healthcheck:
      disable: true
    ports:
      - 127.0.0.1:7523:7523

volumes:
  database:
