#!/usr/bin/env bash
# Each role on a host of its own, with keys, held against `cosim run`. The hosts are network
# namespaces on a bridge that leads nowhere else. It needs root and iproute2.
#
#     benchmarks/namespaces.sh --plant openfast --duration 120
set -euo pipefail
turbines=${TURBINES:-8}
work=$(mktemp -d)
prefix=cosim$$
hosts=() roles=()

tidy() {
    kill $(jobs -p) 2>/dev/null || true
    for host in "${hosts[@]}" switch; do ip netns delete "$prefix-$host"; done
    rm -r "$work"
}
trap tidy EXIT

ip netns add "$prefix-switch"
ip -n "$prefix-switch" link add bridge0 up type bridge

# start HOST ARGUMENTS...: the first host is 10.0.0.1, the next 10.0.0.2, and so on.
start() {
    local space=$prefix-$1 port=port${#hosts[@]}
    hosts+=("$1") && shift
    ip netns add "$space"
    ip -n "$prefix-switch" link add "$port" type veth peer name eth0 netns "$space"
    ip -n "$prefix-switch" link set "$port" master bridge0 up
    ip -n "$space" address add "10.0.0.${#hosts[@]}/24" dev eth0
    ip -n "$space" link set eth0 up
    ip netns exec "$space" cosim role "$@" --keys "$work/keys" >/dev/null &
    roles+=($!)
}

cosim keys "$work/keys"
field=tcp://10.0.0.1:5555
start field field --listen $field --out "$work/apart" --set "link.turbine_processes=$turbines" "$@"
start controller controller --field $field --listen tcp://10.0.0.2:5556
for id in $(seq "$turbines"); do start "turbine$id" turbine --field $field --id "$id"; done
for role in "${roles[@]}"; do wait "$role"; done

cosim run --out "$work/together" "$@" >/dev/null 2>&1
for table in farm.csv turbines.csv; do cmp "$work/apart/$table" "$work/together/$table"; done
echo "${#hosts[@]} hosts gave the same $(wc -l <"$work/apart/turbines.csv") lines as cosim run."
