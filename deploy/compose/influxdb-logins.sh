#!/bin/sh
# Run once, when InfluxDB's volume is new. Neither the gateway nor Grafana gets the operator's token.
set -eu

login() {
    name=$1
    shift
    password=$(cat "/run/secrets/influx-$name")
    influx v1 auth create --username "$name" --password "$password" --org "$DOCKER_INFLUXDB_INIT_ORG" \
        --read-bucket "$DOCKER_INFLUXDB_INIT_BUCKET_ID" "$@"
}

login gateway --write-bucket "$DOCKER_INFLUXDB_INIT_BUCKET_ID"
login grafana
