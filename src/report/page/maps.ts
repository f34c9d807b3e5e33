import { scale } from "@observablehq/plot";
import { DATA, find, onDataScale, unpack } from "./shared.js";

const { map } = DATA;
const POINTS = map.points.length / 2;
/** Pixels for each unit of the picture. */
const DENSITY = 0.7;
const [WIDTH, HEIGHT] = [map.width, map.height].map((length) => Math.round(DENSITY * length));

/** For each pixel, where its triangle's corners start or −1, and the weights of the first two. */
function rasterise(): { corner: Int32Array; weights: Float32Array } {
  const [corner, weights] = [new Int32Array(WIDTH * HEIGHT).fill(-1), new Float32Array(2 * WIDTH * HEIGHT)];
  for (let p = 0; p < map.triangles.length; p += 3) {
    const [xs, ys] = [0, 1].map((axis) =>
      [0, 1, 2].map((k) => DENSITY * map.points[2 * map.triangles[p + k] + axis] - 0.5),
    );
    const area = (ys[1] - ys[2]) * (xs[0] - xs[2]) + (xs[2] - xs[1]) * (ys[0] - ys[2]);
    const [left, right] = [Math.max(0, Math.ceil(Math.min(...xs))), Math.min(WIDTH - 1, Math.max(...xs))];
    for (
      let y = Math.max(0, Math.ceil(Math.min(...ys))), last = Math.min(HEIGHT - 1, Math.max(...ys));
      y <= last;
      y++
    ) {
      for (let x = left; x <= right; x++) {
        const a = ((ys[1] - ys[2]) * (x - xs[2]) + (xs[2] - xs[1]) * (y - ys[2])) / area;
        const b = ((ys[2] - ys[0]) * (x - xs[2]) + (xs[0] - xs[2]) * (y - ys[2])) / area;
        if (!(Math.min(a, b, 1 - a - b) > -1e-6)) continue;
        corner[y * WIDTH + x] = p;
        weights[2 * (y * WIDTH + x)] = a;
        weights[2 * (y * WIDTH + x) + 1] = b;
      }
    }
  }
  return { corner, weights };
}

/** 256 colours, each as the four bytes of a pixel. */
function paletteOf(colour: (share: number) => string): Uint32Array {
  const pen = Object.assign(document.createElement("canvas"), { width: 256, height: 1 }).getContext(
    "2d",
  ) as CanvasRenderingContext2D;
  for (let k = 0; k < 256; k++) {
    pen.fillStyle = colour(k / 255);
    pen.fillRect(k, 0, 1, 1);
  }
  return new Uint32Array(pen.getImageData(0, 0, 256, 1).data.buffer);
}

/** The few most extreme values would take up most of the colours. */
function usualRange(values: Float64Array): [number, number] {
  const step = 2 * Math.floor(values.length / 20_000) + 1;
  const sorted = values.filter((value, i) => i % step === 0 && !Number.isNaN(value)).sort();
  return [0.005, 0.995].map((share) => sorted[Math.round(share * (sorted.length - 1))]) as [number, number];
}

function painter(
  name: "mean" | "sd",
  { corner, weights }: ReturnType<typeof rasterise>,
): (frame: number, oneScale: boolean) => void {
  const values = unpack(map[name]);
  const shown = name === "mean" ? onDataScale : (value: number) => value;
  const scheme = scale({
    color: {
      type: "linear",
      scheme: name === "mean" ? "BuYlRd" : "Purples",
      domain: name === "mean" ? [-0.05, 1.05] : [0, 1.25],
    },
  });
  const colour = (share: number) => scheme.apply(share) as string;
  const palette = paletteOf(colour);
  const canvas = Object.assign(find<HTMLCanvasElement>(`#${name} canvas`) as HTMLCanvasElement, {
    width: WIDTH,
    height: HEIGHT,
  });
  const legend = find(`#${name} .legend`) as HTMLElement;
  legend.style.setProperty("--colours", Array.from({ length: 11 }, (_, k) => colour(k / 10)).join());
  const [image, pixels, always] = [new ImageData(WIDTH, HEIGHT), new Float64Array(WIDTH * HEIGHT), usualRange(values)];
  const out = new Uint32Array(image.data.buffer);
  const format = (value: number, spread: number) => {
    const digits = Math.min(8, Math.max(2, 2 + Math.floor(Math.log10(Math.abs(value) / spread))) || 3);
    return Number(value.toPrecision(digits)).toLocaleString("en-US", { maximumSignificantDigits: digits });
  };

  canvas.parentElement?.addEventListener("pointermove", ({ clientX, clientY }) => {
    const box = canvas.getBoundingClientRect();
    const value =
      pixels[
        Math.floor(((clientY - box.top) / box.height) * HEIGHT) * WIDTH +
          Math.floor(((clientX - box.left) / box.width) * WIDTH)
      ];
    (canvas.parentElement as HTMLElement).title = Number.isFinite(value)
      ? String(Number(shown(value).toPrecision(4)))
      : "";
  });
  return (frame, oneScale) => {
    const own = values.subarray(frame * POINTS, (frame + 1) * POINTS);
    for (let i = 0; i < pixels.length; i++) {
      const [p, a, b] = [corner[i], weights[2 * i], weights[2 * i + 1]];
      pixels[i] =
        p < 0
          ? NaN
          : a * own[map.triangles[p]] + b * own[map.triangles[p + 1]] + (1 - a - b) * own[map.triangles[p + 2]];
    }
    const [least, most] = oneScale ? always : usualRange(pixels);
    for (let i = 0; i < pixels.length; i++)
      out[i] = Number.isNaN(pixels[i])
        ? 0
        : palette[Math.min(255, Math.max(0, Math.floor((256 * (pixels[i] - least)) / (most - least || 1))))];
    canvas.getContext("2d")?.putImageData(image, 0, 0);
    const ticks = [0, 0.25, 0.5, 0.75, 1].map((share) =>
      format(shown(least + share * (most - least)), (shown(most) - shown(least)) / 4),
    );
    legend.replaceChildren(
      ...ticks.map((textContent) => Object.assign(document.createElement("span"), { textContent })),
    );
  };
}

export function startMaps(): void {
  find("#sd svg")?.prepend((find("#mean g") as Element).cloneNode(true));
  const raster = rasterise();
  const painters = [painter("mean", raster), painter("sd", raster)];
  const [slider, section] = [find<HTMLInputElement>("#time"), find("#maps") as HTMLElement];
  const isOn = (id: string) => find<HTMLInputElement>(`#${id}`)?.checked ?? false;
  function show(): void {
    const frame = Number(slider?.value ?? 0);
    for (const paint of painters) paint(frame, isOn("one-scale"));
    find("#maps output")?.replaceChildren(map.times[frame]);
    slider?.setAttribute("aria-valuetext", map.times[frame]);
    for (const layer of ["sites", "mesh"])
      section.style.setProperty(`--${layer}`, isOn(`show-${layer}`) ? "inline" : "none");
  }
  section.addEventListener("input", show);
  show();
}
