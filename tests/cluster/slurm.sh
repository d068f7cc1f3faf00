#!/usr/bin/env bash
# A sweep run as a job array on a real, single-node Slurm must give the same table as a local one.
# Slurm runs without authentication, so it gets a network of its own, with loopback only.
set -euo pipefail
PATH=$PATH:/usr/sbin

fail() { echo "test-cluster: $*" >&2; exit 1; }

for tool in slurmctld slurmd sbatch ip unshare; do
    command -v $tool >/dev/null ||
        fail "$tool is missing. On Debian: apt-get install slurmctld slurmd slurm-client iproute2"
done
if [[ ${1:-} != --isolated ]]; then
    unshare -n true || fail "unshare -n was refused. Run this as root."
    exec unshare -n bash "$0" --isolated
fi
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # with 127.0.0.1 alone, getaddrinfo finds no IPv4 for Slurm

rnnmem=$(realpath "$(dirname "$0")/../../.venv/bin/rnnmem")
work=$(mktemp -d)
daemons=()

clean_up() {
    local status=$?
    set +e
    if ((${#daemons[@]})); then
        timeout 5 scancel --me
        timeout 20 bash -c 'while [[ $(squeue -h) ]]; do sleep 1; done'
        kill "${daemons[@]}"
        wait
    fi
    ((status == 0)) || tail -n 20 "$work"/*.log "$work"/array/jobs/.submitit/*/*.err
    rm -rf "$work"
}
trap clean_up EXIT
cd "$work"

unset "${!SLURM_@}" "${!SBATCH_@}"
export SLURM_CONF=$work/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc=$work/jobs.log
NodeName=node NodeAddr=127.0.0.1 CPUs=2
PartitionName=test Nodes=node
CONF
mkdir state spool
slurmctld -D >slurmctld.log 2>&1 &
daemons+=($!)
slurmd -D -N node >slurmd.log 2>&1 &
daemons+=($!)
timeout 60 bash -c 'until [[ $(sinfo -h -o %T) == idle ]]; do sleep 1; done' ||
    fail "Slurm did not start."

n_jobs=2
sweep=(  # at the task's own timing: with briefer cues, every point scores at chance
    experiment=attractor/sweep sweep.x_values=85:95:3 'sweep.y_values=[0.2,0.4]'
    model.noise=0.005 n_networks=2 task.n_cues=3 task.n_repeats=2 threads=1 device=cpu
)
"$rnnmem" "${sweep[@]}" out=local
timeout 600 "$rnnmem" -m "${sweep[@]}" sweep.n_jobs=$n_jobs out=array \
    hydra/launcher=submitit_slurm hydra.launcher.partition=test \
    hydra.launcher.timeout_min=5 hydra.launcher.cpus_per_task=1 >launcher.log 2>&1 ||
    fail "The job array failed."

timeout 60 bash -c 'while [[ $(squeue -h) ]]; do sleep 1; done' || fail "The jobs did not end."
n_done=$(grep -c 'JobState=COMPLETED.*ArrayTaskId=' jobs.log || true)
((n_done == n_jobs)) || fail "Slurm completed $n_done array tasks, not $n_jobs."
cmp local/results.csv array/results.csv || fail "The tables differ."
echo "test-cluster: passed. $n_done array tasks gave the same results.csv as a local run."
