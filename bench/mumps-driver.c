/* Times MUMPS's entries of the inverse: "f" analyses and factors, and "i N" computes the diagonal, N columns at a time.
 * The figure is the diagonal's sum. */
#include "driver.h"
#include <dmumps_c.h>

#define ICNTL(k) icntl[(k) - 1]
enum { INITIALISE = -1, SOLVE = 3, ANALYSE_AND_FACTOR = 4, WORLD = -987654, SCOTCH = 3 };

static void run(DMUMPS_STRUC_C *mumps, int job) {
  mumps->job = job;
  dmumps_c(mumps);
  require(mumps->infog[0] >= 0, "MUMPS failed");
}

int main(int argc, char **argv) {
  triangle q = read_triangle(argc, argv);
  int *column = malloc(sizeof(int) * q.entries), *counting = malloc(sizeof(int) * (q.size + 1));
  double *diagonal = malloc(sizeof(double) * q.size);
  for (int j = 0; j <= q.size; j++) counting[j] = j + 1;
  for (int j = 0; j < q.size; j++) {
    for (int p = q.start[j]; p < q.start[j + 1]; p++) {
      q.row[p]++;
      column[p] = j + 1;
    }
  }

  DMUMPS_STRUC_C mumps = {.par = 1, .sym = 1, .comm_fortran = WORLD};
  run(&mumps, INITIALISE);
  mumps.ICNTL(1) = mumps.ICNTL(2) = mumps.ICNTL(3) = -1;
  mumps.ICNTL(7) = SCOTCH;
  mumps.n = q.size;
  mumps.nnz = q.entries;
  mumps.irn = q.row;
  mumps.jcn = column;
  mumps.a = q.value;

  char line[32];
  while (fgets(line, sizeof line, stdin)) {
    double start = now(), trace = 0;
    if (line[0] == 'i') {
      mumps.ICNTL(30) = 1;
      mumps.ICNTL(27) = atoi(line + 1);
      mumps.nrhs = mumps.lrhs = mumps.nz_rhs = q.size;
      mumps.irhs_ptr = mumps.irhs_sparse = counting;
      mumps.rhs_sparse = diagonal;
    }
    run(&mumps, line[0] == 'i' ? SOLVE : ANALYSE_AND_FACTOR);
    for (int j = 0; line[0] == 'i' && j < q.size; j++) trace += diagonal[j];
    answer(start, trace);
  }
  return 0;
}
