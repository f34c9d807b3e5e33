/* What the drivers of the peers share. The file holds a lower triangle, or a whole matrix, in compressed columns: the
 * size, the column starts and the rows (int32), and the values (double). Each line of input gets one of JSON. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

typedef struct {
  int size, entries, *start, *row;
  double *value;
} triangle;

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec + 1e-9 * t.tv_nsec;
}

static void require(int condition, const char *problem) {
  if (condition) return;
  fprintf(stderr, "driver: %s\n", problem);
  exit(1);
}

static void *take(size_t width, size_t count, FILE *file) {
  void *array = malloc(width * count);
  require(array != NULL && fread(array, width, count, file) == count, "the matrix could not be read");
  return array;
}

static triangle read_triangle(int argc, char **argv) {
  FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
  require(file != NULL, "give the matrix file");
  triangle a;
  a.size = *(int *)take(sizeof(int), 1, file);
  a.start = take(sizeof(int), a.size + 1, file);
  a.entries = a.start[a.size];
  a.row = take(sizeof(int), a.entries, file);
  a.value = take(sizeof(double), a.entries, file);
  fclose(file);
  return a;
}

static void answer(double start, double figure) {
  printf("{\"seconds\":%.6f,\"figure\":%.17g}\n", now() - start, figure);
  fflush(stdout);
}
