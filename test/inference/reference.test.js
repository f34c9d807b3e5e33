import { testReferenceCases } from "../support/reference-cases.js";

testReferenceCases(2);
