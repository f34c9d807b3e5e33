// The mean logarithm of a random medium's effective permeability, by the method of Osborn, Vassilevski and Villa, "A
// multilevel, hierarchical sampling technique for spatially correlated random fields". By Keller's duality it is 0 in the
// continuum. Mixed elements come from below, and give about −0.007 at h = 1/32.
import { multilevelMean } from "whittle-gmrf/multilevel";

const { estimate, standardError, bias, levels, warnings } = await multilevelMean({
  model: new URL("models/darcy-square.js", import.meta.url),
  standardError: 0.005,
});

for (const [level, { samples, correction, variance }] of levels.entries())
  console.log(
    `h = 1/${8 << level}: ${correction[0].toFixed(4)} from ${samples} samples of variance ${variance.toPrecision(2)}`,
  );
for (const warning of warnings) console.error(warning);
console.log(
  JSON.stringify({
    result: estimate[0],
    standardError: standardError[0],
    bias: bias[0],
    samples: levels.map(({ samples }) => samples),
  }),
);
