# A SLURM cluster: `chemolimit run DIR --profile slurm`. The nodes must see the project, the raw
# files and the Python environment under the same paths. If your cluster wants an account or a
# partition, add: --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 100
latency-wait: 60
