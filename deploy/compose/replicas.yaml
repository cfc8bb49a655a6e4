# Three servers on one PostgreSQL, behind a proxy that balances call by call.
#   PARTITA_ADMIN_KEY=... POSTGRES_PASSWORD=... docker compose -f deploy/compose/replicas.yaml up --build
name: partita-replicas
services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    volumes: ["data:/var/lib/postgresql/data"]
    environment:
      POSTGRES_USER: partita
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?make one with openssl rand -hex 32}
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "partita"]
      interval: 3s
      retries: 20
  partita:
    build: ../..
    image: partita
    restart: unless-stopped
    read_only: true
    stop_grace_period: 30s
    deploy:
      replicas: 3
    depends_on:
      postgres:
        condition: service_healthy
    environment:
      PARTITA_DB: postgresql://partita@postgres/partita
      PGPASSWORD: ${POSTGRES_PASSWORD}
      PARTITA_ADMIN_KEY: ${PARTITA_ADMIN_KEY:?make one with openssl rand -hex 32}
      # Only the proxy can reach these. Give it TLS before publishing its port further.
      PARTITA_ALLOW_INSECURE: "true"
  proxy:
    image: nginx:1.26
    restart: unless-stopped
    depends_on: [partita]
    ports: ["127.0.0.1:50051:50051"]
    volumes: ["./nginx.conf:/etc/nginx/nginx.conf:ro"]
volumes:
  data:
