/* Times UMFPACK on a whole matrix: "a" analyses with METIS's ordering, "d" with the default one, and "f" factors with the
 * last analysis. After "f" the figure is the number of nonzeros in L and U. */
#include "driver.h"
#include <suitesparse/umfpack.h>

int main(int argc, char **argv) {
  triangle a = read_triangle(argc, argv);
  double control[UMFPACK_CONTROL], info[UMFPACK_INFO];
  umfpack_di_defaults(control);

  void *symbolic = NULL, *numeric = NULL;
  char line[16];
  while (fgets(line, sizeof line, stdin)) {
    umfpack_di_free_numeric(&numeric);
    if (line[0] != 'f') umfpack_di_free_symbolic(&symbolic);
    control[UMFPACK_ORDERING] = line[0] == 'a' ? UMFPACK_ORDERING_METIS : UMFPACK_DEFAULT_ORDERING;
    double start = now();
    int status = line[0] == 'f'
                     ? umfpack_di_numeric(a.start, a.row, a.value, symbolic, &numeric, control, info)
                     : umfpack_di_symbolic(a.size, a.size, a.start, a.row, a.value, &symbolic, control, info);
    require(status == UMFPACK_OK, "UMFPACK failed");
    answer(start, info[UMFPACK_LNZ] + info[UMFPACK_UNZ] - a.size);
  }
  return 0;
}
