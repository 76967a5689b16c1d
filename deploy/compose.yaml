# Two replicas over one S3 server, behind nginx on https://localhost:8443. The collection "docs" is
# a site on https://docs.localhost:8443. In this folder:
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
    GCIS_SITE: docs
    AWS_ENDPOINT_URL: http://s3:8333
    AWS_ACCESS_KEY_ID: gcis
    AWS_SECRET_ACCESS_KEY: ${S3_PASSWORD:?set a password for the S3 server}
  depends_on:
    bucket: {condition: service_completed_successfully}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 30s
  restart: unless-stopped

services:
  gcis-1: *replica
  gcis-2: *replica

  # Any S3 server with conditional put will do. Only its S3 port asks for keys, so the others stay
  # on loopback.
  s3:
    image: &seaweedfs chrislusf/seaweedfs:4.48
    entrypoint:
      - weed
      - server
      - -dir=/data
      - -master.telemetry=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port.iceberg=0
      - -s3.port.lance=0
    environment:
      AWS_ACCESS_KEY_ID: gcis
      AWS_SECRET_ACCESS_KEY: ${S3_PASSWORD:?set a password for the S3 server}
    volumes: ["s3:/data"]
    restart: unless-stopped

  bucket:
    image: *seaweedfs
    entrypoint:
      - sh
      - -c
      - >-
        ask() { echo "$$1" | weed shell -master=127.0.0.1:9333; };
        until ask s3.bucket.list | grep -qw gcis; do ask 's3.bucket.create -name gcis' || sleep 1; done
    network_mode: service:s3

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
