import type { KernelChoice } from "../../dense/kernels.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { adjointLinearization, type AdjointLinearization } from "../../inverse/models/adjoint.js";
import { boundaryValueProblem } from "../../inverse/models/boundary-value.js";
import { conductivityOperator } from "../../inverse/models/conductivity.js";
import { readingsOf } from "../../inverse/models/products.js";
import { robinOperator } from "../../inverse/models/robin.js";
import { elementsOf } from "../../mesh/assembly.js";
import { interpolationAt } from "../../mesh/interpolation.js";
import { pointAt } from "../../mesh/mesh.js";
import { boundaryOf, measured, meshOfSimplices, simplicesOf, type SimplexMesh } from "../../mesh/simplices.js";
import { Workspace } from "../../sparse/workspace.js";
import { atNodes, pointsOf, requireKnown, type Point, type Varying } from "../arguments.js";
import { BOUNDARY_OPTIONS, conditionsOf, type BoundaryOptions } from "./boundary-options.js";
import { checkedLinearization, exponentsOf, type PdeModel } from "./pde-model.js";
import { onMesh } from "./problem-mesh.js";

export interface RobinModelOptions extends BoundaryOptions {
  /** Of triangles or tetrahedra. */
  readonly mesh: SimplexMesh;
  /** Whether β lives on a facet of the boundary. It is asked at the centre of each. */
  readonly surface: (point: Point) => boolean;
  /** x, y and z of each point at which u is read. */
  readonly sensors: ArrayLike<number>;
  /** a, by default 0. */
  readonly logConductivity?: Varying;
  readonly kernels?: KernelChoice;
}

export interface RobinModel extends PdeModel {
  /** The facets on which β lives, for its prior. Their nodes keep the order that they have in the whole mesh. */
  readonly surface: SimplexMesh;
  /** The readings for another a, at the nodes of the whole mesh. It serves as a nuisance's `predict`. */
  predict(field: ArrayLike<number>, logConductivity: ArrayLike<number>): Float64Array;
}

/** Rounding then costs u about a thousandth. */
const LEAST_LEAK = 1e-13;

/** Where no node is held, the sum of the matrix is what leaves the body at u = 1. That alone fixes the level of u. */
function requireLeak(matrix: Float64Array): void {
  let [leak, size] = [0, 0];
  for (let p = 0; p < matrix.length; p++) {
    leak += matrix[p];
    size += Math.abs(matrix[p]);
  }
  if (leak < LEAST_LEAK * size)
    throw new InputError("e^β is so small beside the conductivity that rounding hides the level of u.");
}

/** From β on a part of the boundary to readings of u, where −∇·(e^a ∇u) = f, and e^a ∂u/∂n + e^β u = flux on that part. */
export function robinModel(options: RobinModelOptions): RobinModel {
  requireKnown(options, `mesh surface sensors logConductivity ${BOUNDARY_OPTIONS} kernels`);
  const elements = elementsOf(simplicesOf(options?.mesh));
  if (elements.dimension < 2) throw new InputError("robinModel needs a mesh of triangles or tetrahedra.");
  if (typeof options.surface !== "function") throw new InputError("surface must be a function of the place.");
  const facets = boundaryOf(elements).filter(({ centre }) => options.surface(centre));
  if (facets.length === 0)
    throw new InputError("surface holds at the centre of no facet of the boundary. Allow for rounding in it.");
  const corners = facets.flatMap(({ nodes }) => nodes);
  const nodes = Int32Array.from(new Set(corners)).sort();
  const places = new Int32Array(elements.nodes);
  nodes.forEach((node, k) => (places[node] = k));
  const vertices = Float64Array.from([...nodes].flatMap((node) => pointAt(elements.vertices, node)));
  const cells = Int32Array.from(corners, (node) => places[node]);

  const sensors = interpolationAt(elements, pointsOf("sensors", options.sensors));
  const conditions = conditionsOf(elements, options, nodes);
  const problem = boundaryValueProblem(elements, conditions, new Workspace(selectKernels(options.kernels)));
  const [conducting, leaking] = [conductivityOperator(elements, conditions.robin), robinOperator(elements, facets)];
  const stiffnessOf = (a: ArrayLike<number>) =>
    conducting(exponentsOf("logConductivity", "a coefficient", a, elements.nodes)).matrix;
  const usual = stiffnessOf(atNodes("logConductivity", elements, options.logConductivity ?? 0));

  function lifted(onSurface: Float64Array): Float64Array {
    const all = new Float64Array(elements.nodes);
    for (let k = 0; k < nodes.length; k++) all[nodes[k]] = onSurface[k];
    return all;
  }
  const restricted = (all: Float64Array) => new Float64Array(nodes.length).map((_, k) => all[nodes[k]]);
  function operatorAt(field: ArrayLike<number>, stiffness = usual) {
    const operator = leaking(lifted(exponentsOf("The field", "a coefficient", field, nodes.length)), stiffness);
    if (conditions.free.length === elements.nodes) requireLeak(operator.matrix);
    return operator;
  }

  function linearize(field: ArrayLike<number>) {
    const whole = adjointLinearization(problem, operatorAt(field), sensors);
    const onSurface: AdjointLinearization = {
      value: whole.value,
      jvp: (direction) => whole.jvp(lifted(direction)),
      vjp: (weights) => restricted(whole.vjp(weights)),
      hvp: (weights, direction) => restricted(whole.hvp(weights, lifted(direction))),
      fusedHvp: (weights, direction, weigh) => restricted(whole.fusedHvp(weights, lifted(direction), weigh)),
    };
    return checkedLinearization(onSurface, nodes.length);
  }
  const surface = meshOfSimplices(measured(elements.dimension - 1, vertices, cells));
  return onMesh<RobinModel>(surface, {
    surface,
    linearize,
    state: (field) => problem.state(operatorAt(field).matrix),
    predict: (field, a) => readingsOf(sensors, problem.state(operatorAt(field, stiffnessOf(a)).matrix)),
  });
}
