#!/usr/bin/env bash
# entry.sh head | worker | mlflow [more arguments for that program], or any other command.
set -euo pipefail

start_ray() {
    : "${RAY_AUTH_TOKEN:?must hold the secret that all nodes share}"
    export RAY_AUTH_MODE=token
    export RAY_worker_niceness=0  # simulators inherit it
    # No usage report, not even the one that says that reports are off. With this file, Ray also
    # does not ask the clouds' metadata services where it is.
    export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
    [ -e ~/ray_bootstrap_config.yaml ] || echo '{}' > ~/ray_bootstrap_config.yaml
    # Told its own address, Ray does not probe a public one to learn it.
    local address=${NODE_IP:-$(hostname -i | cut -d' ' -f1)}
    exec ray start --block --disable-usage-stats --node-ip-address="$address" "$@"
}

case "${1:-}" in
    head)
        start_ray --head --port=6379 --num-cpus=0 --include-dashboard=false "${@:2}"
        ;;
    worker)
        start_ray --address="${HEAD:-head}:6379" "${@:2}"
        ;;
    mlflow)
        data=${MLFLOW_DATA:-/mlflow}
        export MLFLOW_DISABLE_TELEMETRY=true MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false
        exec mlflow server --host=0.0.0.0 --port=5000 --workers=1 \
            --allowed-hosts="mlflow:5000,localhost:*,127.0.0.1:*" \
            --backend-store-uri="sqlite:///$data/mlflow.db" \
            --artifacts-destination="$data/artifacts" "${@:2}"
        ;;
    *)
        exec "$@"
        ;;
esac
