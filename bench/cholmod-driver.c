/* Times CHOLMOD: "a" analyses with METIS's ordering, and "f" factors with the last analysis. The figure is the number
 * of the factor's nonzeros. */
#include "driver.h"
#include <suitesparse/cholmod.h>

int main(int argc, char **argv) {
  triangle q = read_triangle(argc, argv);
  cholmod_sparse a = {.nrow = q.size, .ncol = q.size, .nzmax = q.entries, .p = q.start, .i = q.row, .x = q.value,
                      .stype = -1, .itype = CHOLMOD_INT, .xtype = CHOLMOD_REAL, .dtype = CHOLMOD_DOUBLE,
                      .sorted = 1, .packed = 1};
  cholmod_common common;
  cholmod_start(&common);
  common.nmethods = 1;
  common.method[0].ordering = CHOLMOD_METIS;
  common.supernodal = CHOLMOD_SUPERNODAL;

  cholmod_factor *factor = NULL;
  char line[16];
  while (fgets(line, sizeof line, stdin)) {
    if (line[0] == 'a') cholmod_free_factor(&factor, &common);
    double start = now();
    if (line[0] == 'a') factor = cholmod_analyze(&a, &common);
    else cholmod_factorize(&a, factor, &common);
    require(common.status == CHOLMOD_OK, "CHOLMOD failed");
    answer(start, common.lnz);
  }
  return 0;
}
