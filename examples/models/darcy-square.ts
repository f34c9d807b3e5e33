import { boxMesh } from "whittle-gmrf/mesh";
import { darcyModel, cellMaternLevels, meshHierarchy, type LevelModel } from "whittle-gmrf/multilevel";

/** The logarithm of the unit square's effective permeability, where log k has κ = 10 and σ = 1. Level l has h = 2⁻ˡ/8. */
export default function darcySquare({ levels = 3 } = {}): LevelModel {
  const hierarchy = meshHierarchy({ mesh: boxMesh([8, 8]), levels });
  const field = cellMaternLevels({ hierarchy, range: Math.sqrt(8) / 10, padding: 0.25 });
  return darcyModel({ field, output: "log-flux" });
}
