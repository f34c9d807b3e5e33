export { multilevelMcmc, type McmcEstimate, type McmcOptions } from "./mcmc.js";
export { multilevelSmc, type SmcEstimate, type SmcOptions } from "./smc.js";
