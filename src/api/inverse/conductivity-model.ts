import type { KernelChoice } from "../../dense/kernels.js";
import { selectKernels } from "../../dense/select.js";
import { adjointLinearization } from "../../inverse/models/adjoint.js";
import { boundaryValueProblem } from "../../inverse/models/boundary-value.js";
import { conductivityOperator } from "../../inverse/models/conductivity.js";
import { elementsOf } from "../../mesh/assembly.js";
import { interpolationAt } from "../../mesh/interpolation.js";
import { simplicesOf, type SimplexMesh } from "../../mesh/simplices.js";
import { Workspace } from "../../sparse/workspace.js";
import { pointsOf, requireKnown } from "../arguments.js";
import { BOUNDARY_OPTIONS, conditionsOf, type BoundaryOptions } from "./boundary-options.js";
import { checkedLinearization, exponentsOf, type PdeModel } from "./pde-model.js";
import { onMesh } from "./problem-mesh.js";

export interface ConductivityOptions extends BoundaryOptions {
  readonly mesh: SimplexMesh;
  /** x, y and z of each point at which u is read. */
  readonly sensors: ArrayLike<number>;
  readonly kernels?: KernelChoice;
}

/** From m at the nodes to readings of u, where −∇·(e^m ∇u) = f. A linearization takes one factorisation. */
export function conductivityModel(options: ConductivityOptions): PdeModel {
  requireKnown(options, `mesh sensors ${BOUNDARY_OPTIONS} kernels`);
  const elements = elementsOf(simplicesOf(options?.mesh));
  const sensors = interpolationAt(elements, pointsOf("sensors", options.sensors));
  const conditions = conditionsOf(elements, options);
  const problem = boundaryValueProblem(elements, conditions, new Workspace(selectKernels(options.kernels)));
  const operatorOf = conductivityOperator(elements, conditions.robin);

  const operatorAt = (field: ArrayLike<number>) =>
    operatorOf(exponentsOf("The field", "the conductivity", field, elements.nodes));
  return onMesh<PdeModel>(options.mesh, {
    linearize: (field) =>
      checkedLinearization(adjointLinearization(problem, operatorAt(field), sensors), elements.nodes),
    state: (field) => problem.state(operatorAt(field).matrix),
  });
}
