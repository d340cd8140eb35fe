"""What the checker and the solvers share: errors, arrays, scenarios, threads and MPI ranks."""
