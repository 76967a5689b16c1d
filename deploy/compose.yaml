# Two replicas over one S3 server, behind nginx on https://localhost:8443. In this folder:
#
#   mkdir tls && openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost \
#       -keyout tls/key.pem -out tls/certificate.pem
#   export GCIS_WRITE_TOKEN=$(openssl rand -hex 24) S3_PASSWORD=$(openssl rand -hex 24)
#   docker compose up --build

x-replica: &replica
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  environment:
    GCIS_STORE: s3://gcis/store
    GCIS_WRITE_TOKEN: ${GCIS_WRITE_TOKEN:?set a write token}
    AWS_ENDPOINT_URL: http://s3:9000
    AWS_ACCESS_KEY_ID: gcis
    AWS_SECRET_ACCESS_KEY: ${S3_PASSWORD:?set a password for the S3 server}
  depends_on: [s3]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 30s
  restart: unless-stopped

services:
  gcis-1: *replica
  gcis-2: *replica

  # Any S3 server with conditional put will do.
  s3:
    image: minio/minio:RELEASE.2025-09-07T16-13-09Z
    entrypoint: [sh, -c, "mkdir -p /data/gcis && exec minio server /data"]
    environment:
      MINIO_ROOT_USER: gcis
      MINIO_ROOT_PASSWORD: ${S3_PASSWORD:?set a password for the S3 server}
    volumes: ["s3:/data"]
    restart: unless-stopped

  proxy:
    image: nginx:stable-alpine
    ports: ["127.0.0.1:8443:443"]
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
      - ./tls:/etc/gcis/tls:ro
    depends_on: [gcis-1, gcis-2]
    restart: unless-stopped

volumes:
  s3: {}
