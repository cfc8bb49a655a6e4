# One server on SQLite, reachable from this machine only.
#   PARTITA_ADMIN_KEY=... docker compose -f deploy/compose/single.yaml up --build
name: partita
services:
  partita:
    build: ../..
    image: partita
    restart: unless-stopped
    read_only: true
    stop_grace_period: 30s
    ports: ["127.0.0.1:50051:50051"]
    volumes: ["data:/data"]
    environment:
      PARTITA_ADMIN_KEY: ${PARTITA_ADMIN_KEY:?make one with openssl rand -hex 32}
      # Before publishing the port further, replace this with PARTITA_TLS_CERT and PARTITA_TLS_KEY.
      PARTITA_ALLOW_INSECURE: "true"
volumes:
  data:
