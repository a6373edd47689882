# Your site's modules and environment. Every job reads this file first.
#
# A job inherits the environment that it was submitted from, so with the virtual environment
# active there may be nothing to add. To keep your settings outside the installation, copy this
# file and export CHLAMYSWEEP_SITE=/path/of/the/copy.

# module load python mpich
# export CHLAMYSWEEP_PYTHON=$HOME/chlamy/bin/python

# How srun starts MPI ranks. By default it is pmix for Open MPI, and pmi2 for the others, such as
# MPICH and Intel MPI. `srun --mpi=list` shows what your site has.
# export SLURM_MPI_TYPE=pmi2

# The network between nodes, for the landscape and the ensemble.
# export CHLAMYSWEEP_INTERFACE=ib0

# How often a job may requeue itself at its wall time.
# export CHLAMYSWEEP_REQUEUES=20
