# Imitates Slurm's srun in an allocation that ends after as many steps as the file `steps` says.
echo >> calls.log
if [ -e steps ] && [ "$(wc -l < calls.log)" -gt "$(cat steps)" ]; then
    echo "srun: error: Slurm job 7 has expired" >&2
    exit 1
fi
"$@" || { echo "srun: error: n1: task 0: Exited with exit code $?" >&2; exit 1; }
