/* Times CHOLMOD for the benchmarks. The file holds a lower triangle in compressed columns: the size (int32), the
 * column starts and rows (int32), and the values (double). Each line of input is answered with one of JSON:
 * "a" analyses with METIS's ordering, and "f" factors with the last analysis. */
#include <stdio.h>
#include <stdlib.h>
#include <suitesparse/cholmod.h>
#include <time.h>

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec + 1e-9 * t.tv_nsec;
}

static void require(int condition, const char *problem) {
  if (condition) return;
  fprintf(stderr, "cholmod-driver: %s\n", problem);
  exit(1);
}

static void take(void *to, size_t width, size_t count, FILE *file) {
  require(fread(to, width, count, file) == count, "the matrix file is cut short");
}

int main(int argc, char **argv) {
  FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
  require(file != NULL, "give the matrix file");
  cholmod_common common;
  cholmod_start(&common);
  common.nmethods = 1;
  common.method[0].ordering = CHOLMOD_METIS;
  common.supernodal = CHOLMOD_SUPERNODAL;

  int size;
  take(&size, sizeof size, 1, file);
  cholmod_sparse *a = cholmod_allocate_sparse(size, size, 1, 1, 1, -1, CHOLMOD_REAL, &common);
  take(a->p, sizeof(int), size + 1, file);
  int entries = ((int *)a->p)[size];
  require(cholmod_reallocate_sparse(entries, a, &common), "out of memory");
  take(a->i, sizeof(int), entries, file);
  take(a->x, sizeof(double), entries, file);
  fclose(file);

  cholmod_factor *factor = NULL;
  char line[16];
  while (fgets(line, sizeof line, stdin)) {
    if (line[0] == 'a') cholmod_free_factor(&factor, &common);
    double start = now();
    if (line[0] == 'a') factor = cholmod_analyze(a, &common);
    else cholmod_factorize(a, factor, &common);
    require(common.status == CHOLMOD_OK, "CHOLMOD failed");
    printf("{\"seconds\":%.6f,\"nonzeros\":%.0f,\"operations\":%.0f}\n", now() - start, common.lnz, common.fl);
    fflush(stdout);
  }
  return 0;
}
