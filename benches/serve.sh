#!/usr/bin/env bash
# Usage: benches/serve.sh FILE
# Serves FILE on loopback, and measures: random ranges against nginx, with the server on core 0 and
# wrk on core 1; reads during an upload and a compaction; and stalled readers. Needs wrk and nginx.
# With S3_STORE=s3://bucket/prefix and the AWS_* settings, a replica over that store runs too.
file=$(realpath "$1")
# shellcheck source=benches/common.sh
. "$(dirname "$0")/common.sh"

export GCIS_WRITE_TOKEN=bench
gcis_url=http://127.0.0.1:17878/v1/collections
document=$gcis_url/c/versions/1/documents/text
chmod 755 .
cp "$file" text
chmod 644 text
gcis add c text > /dev/null

# Takes the cores to run on.
start_gcis() {
    taskset -c "$1" gcis serve --listen 127.0.0.1:17878 --log-level warn --max-upload 4GB > /dev/null &
    server=$!
    curl -fs --retry 9 --retry-connrefused -o /dev/null "$document"
}

stop_gcis() {
    kill "$server"
    wait "$server"
}

requests_per_second() {
    taskset -c 1 wrk -t1 -c64 -d3s -s "$root/benches/ranges.lua" "$1" -- "$(bytes_in text)" 1000 > wrk.log
    ! grep -E 'Non-2xx|Socket errors' wrk.log >&2 && awk '/^Requests/ { printf "%.0f", $2 }' wrk.log
}

cat > nginx.conf <<CONF
daemon off; worker_processes 1; pid nginx.pid; error_log stderr;
events {}
http {
    access_log off; keepalive_requests 1000000; open_file_cache max=10; sendfile on; tcp_nopush on;
    server { listen 127.0.0.1:17879; root $scratch; }
    server { listen 127.0.0.1:17880; root $scratch; sendfile off; }
}
CONF
taskset -c 0 nginx -p "$scratch" -c nginx.conf &
start_gcis 0
if [ -n "${S3_STORE:-}" ]; then
    gcis copy c --to "$S3_STORE" --disk-cache sent > /dev/null
    taskset -c 0 gcis serve --listen 127.0.0.1:17881 --log-level warn --store "$S3_STORE" --disk-cache cache > /dev/null &
    curl -fs --retry 9 --retry-connrefused -o /dev/null "${document/17878/17881}"
fi
echo "| 1,000 B ranges, requests/s | gcis | gcis over S3 | nginx, sendfile | nginx, read |"
echo "|---|--:|--:|--:|--:|"
for run in 1 2 3 4 5; do
    echo "| run $run | $(requests_per_second "$document") | ${S3_STORE:+$(requests_per_second "${document/17878/17881}")}" \
        "| $(requests_per_second http://127.0.0.1:17879/text)" \
        "| $(requests_per_second http://127.0.0.1:17880/text) |"
done
stop_gcis

start_gcis 0,1
head -c 300M /dev/urandom > noise
sync
write() {
    curl -fsS -o /dev/null -H "Authorization: Bearer $GCIS_WRITE_TOKEN" "$@"
}
upload_and_compact() {
    echo more >> noise
    write -T noise "$gcis_url/c/documents/noise" && write -X POST "$gcis_url/c/compact"
}
# A virtual machine's host may take its cores away, which no server can make up for.
stolen_milliseconds() {
    awk 'NR == 1 { print $9 * 10 }' /proc/stat
}
full=$(gcis loadtest "$document" --duration 3s --check text | awk '/^throughput/ { print $2 }')
echo
echo "Reads at a quarter of gcis loadtest's $full a second, beside work on 300 MiB of noise:"
for _ in 1 2 3; do
    for work in upload_and_compact "nice sha256sum noise"; do
        (until [ -e stop ]; do $work > /dev/null; done) &
        worker=$! stolen=$(stolen_milliseconds)
        gcis loadtest "$document" --rate $((full / 4)) --duration 8s --check text > load.log
        echo "$work: $(grep -E '^(latency|errors)' load.log | xargs); $(($(stolen_milliseconds) - stolen)) ms stolen"
        touch stop
        wait $worker
        rm stop
    done
done
stop_gcis

for _ in $(seq $((1000000000 / $(bytes_in text) + 1))); do cat text; done | gcis add large - --as text > /dev/null
start_gcis 0,1
ulimit -n 4096
for _ in $(seq 1000); do
    exec {reader}<> /dev/tcp/127.0.0.1/17878
    printf 'GET /v1/collections/large/versions/1/documents/text HTTP/1.1\r\nhost: localhost\r\n\r\n' >&"$reader"
done
sleep 3
echo
echo "With 1,000 stalled readers of a 1 GB document: $(awk '/VmHWM/ { print int($2 * 1024 / 1e6) }' "/proc/$server/status") MB at the peak, and meanwhile:"
gcis loadtest "$document" --duration 2s --check text
