# From the top of the repository: docker build -f deploy/Dockerfile -t gcis .
FROM rust:1.95-trixie AS build
WORKDIR /source
COPY Cargo.toml Cargo.lock build.rs ./
COPY benches benches
COPY config config
COPY proto proto
COPY src src
RUN CARGO_PROFILE_RELEASE_STRIP=true cargo build --release --locked && mkdir -p /state/store /state/cache

# glibc and CA certificates, with no shell.
FROM gcr.io/distroless/cc-debian13:nonroot
COPY --from=build /source/target/release/gcis /usr/local/bin/gcis
COPY --from=build --chown=65532:65532 /state /var/lib/gcis
ENV GCIS_LISTEN=0.0.0.0:7878 \
    GCIS_SITE_LISTEN=0.0.0.0:7880 \
    GCIS_STORE=/var/lib/gcis/store \
    GCIS_DISK_CACHE=/var/lib/gcis/cache \
    GCIS_LOG_FORMAT=json \
    TMPDIR=/var/lib/gcis
USER 65532:65532
VOLUME /var/lib/gcis
EXPOSE 7878 7880
ENTRYPOINT ["gcis"]
CMD ["serve"]
