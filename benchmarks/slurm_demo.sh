#!/usr/bin/env bash
# Run the demo through a real single-node SLURM, and compare its tables with a local run's.
#
#     sudo benchmarks/slurm_demo.sh [FOLDER_OF_A_FINISHED_LOCAL_DEMO]
#
# Needs `make install`, and Debian's slurm-wlm, munge and iproute2. SLURM's daemons listen on every
# interface, so they run in a network namespace that has only loopback. All state is temporary.
set -euo pipefail

if [ -z "${IN_NAMESPACE:-}" ]; then
    IN_NAMESPACE=1 exec unshare --net --uts --mount "$0" "$@"
fi
ip link set lo up
# SLURM finds no address to listen on where 127.0.0.1 is the only one.
ip address add 127.0.0.2/8 dev lo
hostname localhost

export PATH="$(cd "$(dirname "$0")/.." && pwd)/.venv/bin:$PATH"
unset PYTHONDONTWRITEBYTECODE
work=$(mktemp -d)
chmod 755 "$work"
daemons=()
trap 'kill "${daemons[@]}" 2>/dev/null; wait; rm -rf "$work"' EXIT

# The executor clears SLURM_CONF, so the config must be in its usual place, for this script only.
mkdir "$work/etc" "$work/state" "$work/spool"
mount --bind "$work/etc" /etc/slurm
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=demo
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
MinJobAge=86400
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(getconf _NPROCESSORS_ONLN) RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF

mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --socket "$work/munge.socket" --key-file "$work/munge.key" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" 2>"$work/munged.log" &
daemons+=($!)
sleep 1
slurmctld -D >"$work/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N localhost >"$work/slurmd.log" 2>&1 &
daemons+=($!)
for _ in $(seq 30); do
    state=$(timeout 5 sinfo --noheader --format %t 2>/dev/null || true)
    [ "$state" = idle ] && break
    sleep 1
done
if [ "$state" != idle ]; then
    echo "SLURM did not start:" >&2
    tail "$work"/*.log >&2
    exit 1
fi

# This SLURM has no accounting database, so the executor asks squeue, and it may ask often.
chemolimit demo "$work/cluster" --profile slurm --slurm-status-command squeue \
    --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2
echo "SLURM completed $(squeue --noheader --states COMPLETED | wc -l) jobs."

local_run=${1:-$work/local}
[ $# -gt 0 ] || chemolimit demo "$local_run"
count=0
for table in "$local_run"/results/*.tsv "$local_run"/results/experiments/*/cells.tsv; do
    cmp "$table" "$work/cluster/${table#"$local_run"/}"
    count=$((count + 1))
done
echo "All $count tables are identical, byte for byte."
