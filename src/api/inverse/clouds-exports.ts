export { pointCloud, type PointCloud, type PointCloudEquation, type PointCloudOptions } from "./point-cloud.js";
export { pointCloudPrior, type PointCloudPrior, type PointCloudPriorOptions } from "./point-cloud-prior.js";
export {
  pointCloudDiffusion,
  pointCloudHeat,
  type PointCloudDiffusionOptions,
  type PointCloudHeatOptions,
} from "./point-cloud-models.js";
