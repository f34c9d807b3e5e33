import { testReferenceCases } from "../support/reference-cases.js";

for (const workers of [1, 3]) testReferenceCases(workers);
