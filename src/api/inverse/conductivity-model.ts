import type { KernelChoice } from "../../dense/kernels.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { adjointLinearization } from "../../inverse/models/adjoint.js";
import { boundaryValueProblem } from "../../inverse/models/boundary-value.js";
import { conductivityOperator } from "../../inverse/models/conductivity.js";
import { elementsOf } from "../../mesh/assembly.js";
import { interpolationAt } from "../../mesh/interpolation.js";
import { simplicesOf, type SimplexMesh } from "../../mesh/simplices.js";
import { Workspace } from "../../sparse/workspace.js";
import { numbers, pointsOf, requireKnown } from "../arguments.js";
import { BOUNDARY_OPTIONS, conditionsOf, type BoundaryOptions } from "./boundary-options.js";
import { checkedLinearization, type PdeModel } from "./pde-model.js";
import { onMesh } from "./problem-mesh.js";

export interface ConductivityOptions extends BoundaryOptions {
  readonly mesh: SimplexMesh;
  /** x, y and z of each point at which u is read. */
  readonly sensors: ArrayLike<number>;
  readonly kernels?: KernelChoice;
}

/** Beyond this, the square of e^m leaves the range of numbers. */
const LARGEST_EXPONENT = 300;

/** From m at the nodes to readings of u, where −∇·(e^m ∇u) = f. A linearization takes one factorisation. */
export function conductivityModel(options: ConductivityOptions): PdeModel {
  requireKnown(options, `mesh sensors ${BOUNDARY_OPTIONS} kernels`);
  const elements = elementsOf(simplicesOf(options?.mesh));
  const sensors = interpolationAt(elements, pointsOf("sensors", options.sensors));
  const conditions = conditionsOf(elements, options);
  const problem = boundaryValueProblem(elements, conditions, new Workspace(selectKernels(options.kernels)));
  const operatorOf = conductivityOperator(elements, conditions.robin);

  function operatorAt(field: ArrayLike<number>) {
    const m = numbers("The field", field, elements.nodes);
    for (let node = 0; node < m.length; node++) {
      if (Math.abs(m[node]) > LARGEST_EXPONENT)
        throw new InputError(`The field is ${m[node]} at node ${node}. It is the logarithm of the conductivity.`);
    }
    return operatorOf(m);
  }
  return onMesh<PdeModel>(options.mesh, {
    linearize: (field) =>
      checkedLinearization(adjointLinearization(problem, operatorAt(field), sensors), elements.nodes),
    state: (field) => problem.state(operatorAt(field).matrix),
  });
}
