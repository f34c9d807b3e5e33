import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import tap from "tap";
import { fit } from "whittle-gmrf";
import { icosphere } from "#dist/bench/meshes.js";
import { randomSource, range } from "../support/dense.js";
import { needingProgram, run, scratch, test } from "../support/harness.js";
import { HELD, stationRows } from "../support/stations.js";

/* global document, innerWidth, window */

const needingChromium = needingProgram("chromium");
let browser;
tap.teardown(() => browser?.close());

/** The report of a fit, in a page that is offline. It must ask for nothing else, and raise no error. */
async function withReport(options, look, width = 1100) {
  browser ??= await chromium.launch({
    executablePath: (await run("which", ["chromium"])).stdout.trim(),
    args: ["--no-sandbox"],
  });
  const out = scratch();
  const result = await fit({ ...options, out });
  const page = await browser.newPage({ viewport: { width, height: 800 }, offline: true });
  const [url, trouble] = [pathToFileURL(join(out, "report.html")).href, []];
  page.on("pageerror", (error) => trouble.push(error.message));
  page.on("console", (message) => message.type() === "error" && trouble.push(message.text()));
  page.on(
    "request",
    (request) => request.url() !== url && !request.url().startsWith("data:") && trouble.push(request.url()),
  );
  await page.goto(url);
  await look(page, result);
  await page.close();
  assert.deepEqual(trouble, []);
  const { size } = statSync(join(out, "report.html"));
  assert.ok(size < 1e7, `${size} bytes`);
  return `${(size / 1e6).toFixed(1)} MB`;
}

const colours = (page, id) =>
  page.$eval(
    `#${id} canvas`,
    (canvas) =>
      new Set(new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer))
        .size,
  );
const assertMaps = async (page) => assert.ok((await colours(page, "mean")) > 50 && (await colours(page, "sd")) > 50);

test("the report has all its parts, and its maps show what predict gives", needingChromium, () =>
  withReport(
    { ...HELD, data: stationRows(), fix: {}, covariates: "lat", siteEffects: "off" },
    async (page, { summary, predict }) => {
      await assertMaps(page);
      for (const layer of ["coasts", "sites", "mesh"])
        assert.ok((await page.getAttribute(`#sd .${layer}`, "d")).length > 100, layer);
      assert.equal(await page.isVisible("#mean .mesh"), false);
      await page.check("#show-mesh");
      assert.equal(await page.isVisible("#mean .mesh"), true);
      for (const id of ["series", "histogram", "quantiles", "scatter", "over-time", "path", "shortfall"])
        assert.ok((await page.locator(`#${id} svg :is(path, rect, circle)`).count()) > 10, id);
      assert.match(
        await page.innerText("#estimates"),
        /Spatial range.* km\s+[\d,]+ to [\d,]+.*change for each unit of lat/s,
      );
      assert.equal(await page.locator(".checks li").count(), summary.checks.length);
      assert.match(
        await page.innerText("#command"),
        /^whittle fit DATA.csv --value v --mesh-nodes 60 --covariates lat/,
      );

      await page.selectOption("#station select", { label: "S4" });
      for (const frame of [0, 7]) {
        await page.fill("#time", String(frame));
        const row = stationRows()[30 * frame + 4];
        assert.equal(await page.innerText("#maps output"), row.date);
        await page.locator("#mean").scrollIntoViewIfNeeded();
        const ring = await page.locator("#mean circle").boundingBox();
        await page.mouse.move(ring.x + ring.width / 2 + frame / 100, ring.y + ring.height / 2);
        assert.ok(Math.abs((await page.getAttribute("#mean .map", "title")) - (await predict([row])).mean[0]) < 0.1);
      }
      const before = await page.innerHTML("#series");
      await page.click("#mean .map", { position: { x: 20, y: 20 } });
      assert.notEqual(await page.innerHTML("#series"), before);
    },
  ),
);

test("users' text stays text, and a phone need not scroll sideways", needingChromium, () => {
  const evil = `</script><img src=x onerror="window.ran=1"><!--'&amp;${"w".repeat(60)}`;
  const data = stationRows().map(({ v, height, ...row }) => ({
    ...row,
    station: `${row.station}${evil}`,
    [evil]: v,
    soil: height % 2 ? evil : "!",
  }));
  async function look(page) {
    assert.equal(await page.textContent("h1"), evil);
    assert.ok(
      (await page.textContent("#estimates")).includes(`soil=${evil}`) &&
        (await page.textContent("#series")).includes(evil),
    );
    const found = await page.evaluate(() => [
      window.ran,
      document.images.length,
      document.documentElement.scrollWidth <= innerWidth,
    ]);
    assert.deepEqual(found, [undefined, 0, true]);
    assert.ok((await page.locator("#mean .map").boundingBox()).width > 300);
  }
  return withReport({ ...HELD, data, value: evil, covariates: "soil" }, look, 360);
});

test("a report of counts maps the data's scale, and shows marginals, effects and scores", needingChromium, () => {
  const data = stationRows().map(({ v, height, ...row }) => ({
    ...row,
    storms: Math.round(Math.exp(v / 3 - 5)),
    observer: `O${height % 4}`,
  }));
  const model = { value: "storms", likelihood: "poisson", random: "observer", siteEffects: "off", integrate: true };
  const fix = { rangeSpace: 500, rangeTime: 10 };
  return withReport({ data, ...model, meshNodes: 60, fix }, async (page, { summary, predict }) => {
    await assertMaps(page);
    const text = await page.innerText("main");
    for (const words of [/poisson/i, /WAIC/, /observer/]) assert.match(text, words);
    assert.match(await page.textContent("main"), /O3/);
    assert.equal(await page.locator(".several > *").count(), 2);
    assert.ok(summary.integration.points > 1);
    await page.selectOption("#station select", { label: "S4" });
    await page.fill("#time", "0");
    await page.locator("#mean").scrollIntoViewIfNeeded();
    const ring = await page.locator("#mean circle").boundingBox();
    await page.mouse.move(ring.x + ring.width / 2, ring.y + ring.height / 2);
    const { mean } = await predict([{ ...data[4], observer: "" }]);
    const shown = await page.getAttribute("#mean .map", "title");
    assert.ok(Math.abs(Math.log(shown) - mean[0]) < 0.05, `${shown} for exp ${mean[0]}`);
  });
});

const random = randomSource(1);
const columns = (count, makers) =>
  Object.fromEntries(Object.entries(makers).map(([name, make]) => [name, Float64Array.from(range(count), make)]));

test("a long series on the whole globe stays small", needingChromium, () => {
  const [lon, lat] = [360, 160].map((span) => range(100).map(() => span * (random() - 0.5)));
  const data = columns(400_000, {
    lon: (i) => lon[i % 100],
    lat: (i) => lat[i % 100],
    t: (i) => Math.floor(i / 100),
    v: random,
  });
  return withReport(
    { data, value: "v", mesh: icosphere(1), fix: { rangeSpace: 1, rangeTime: 9, sigma: 1, noiseSd: 0.3 } },
    async (page) => {
      await assertMaps(page);
      assert.match(await page.innerText("main"), /of the 4,000 times are shown.*in a sample of/s);
    },
  );
});

test("a fine mesh stays small", needingChromium, () => {
  const data = columns(60_000, { x: random, y: random, v: random });
  return withReport(
    { data, value: "v", meshNodes: 80_000, fix: { rangeSpace: 0.1, sigma: 1, noiseSd: 0.3 } },
    assertMaps,
  );
});

test("a curved surface is drawn", needingChromium, () => {
  const { vertices, triangles } = icosphere(2);
  const mesh = { vertices: vertices.map((value, p) => value * (1 + (p % 3))), triangles };
  const data = columns(50, {
    ...Object.fromEntries(["x", "y", "z"].map((name, k) => [name, (i) => mesh.vertices[9 * i + k]])),
    v: random,
  });
  return withReport(
    { data, value: "v", x: "x", y: "y", z: "z", mesh, fix: { rangeSpace: 2, sigma: 1, noiseSd: 0.3 } },
    assertMaps,
  );
});
