// Bakes a level, draws it with three.js in headless Chromium, and compares that with Rugose's own picture.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { env } from "node:process";
import { after, before, test } from "node:test";
import { fileURLToPath, URL } from "node:url";

import { validateBytes } from "gltf-validator";
import puppeteer from "puppeteer-core";
import { FloatType } from "three";
import { EXRLoader } from "three/addons/loaders/EXRLoader.js";

const SIZE = 192;
const home = fileURLToPath(new URL("..", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "rugose-three-"));
const rugose = (...words) => execFileSync(env.RUGOSE ?? "rugose", words, { cwd: folder, stdio: "pipe" });
let server, browser, page;

before(async () => {
  cpSync(join(home, "../level"), folder, { recursive: true });
  const level = JSON.parse(readFileSync(join(folder, "yard.gltf")));
  const copies = level.accessors.findIndex(({ name }) => name === "copies");
  level.nodes.find(({ name }) => name === "stack").extensions = { EXT_mesh_gpu_instancing: { attributes: { TRANSLATION: copies } } };
  level.extensionsUsed.push("EXT_mesh_gpu_instancing");
  writeFileSync(join(folder, "yard.gltf"), JSON.stringify(level));

  server = createServer(({ url }, response) => {
    const path = [folder, home].map((root) => join(root, new URL(url, "http://localhost").pathname)).find(existsSync);
    response.writeHead(path ? 200 : 204, { "content-type": { ".js": "text/javascript", ".wasm": "application/wasm" }[extname(url)] ?? "text/html" });
    response.end(path && readFileSync(path));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const args = ["--no-sandbox", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"];
  browser = await puppeteer.launch({ executablePath: env.CHROMIUM ?? "/usr/bin/chromium", args });
  page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${server.address().port}/test/page.html`);
});

after(async () => {
  await browser?.close();
  server?.close();
  rmSync(folder, { recursive: true });
});

function render(file, ...flags) {
  rugose("render", file, "-o", "picture.exr", `--size=${SIZE}x${SIZE}`, "--samples=1", ...flags);
  return new EXRLoader().setDataType(FloatType).parse(new Uint8Array(readFileSync(join(folder, "picture.exr"))).buffer).data;
}

function renderAsShipped(file, groups) {
  return render(file, "--as-shipped", ...Object.entries(groups).map(([group, factor]) => `--group=${group}=${factor}`));
}

// Over the pixels that `counts` accepts: the summed difference, over Rugose's sum.
function difference(found, wanted, counts) {
  let [error, total] = [0, 0];
  for (let at = 0; at < wanted.length; at++) {
    if (at % 4 === 3 || !counts(at - (at % 4))) continue;
    error += Math.abs(found[at] - wanted[at]);
    total += wanted[at];
  }
  return error / total;
}

// The relative error that a hundredth of those pixels exceed. Shade counts as much as light.
function worstHundredth(found, wanted, counts) {
  const errors = [];
  for (let at = 0; at < wanted.length; at += 4) {
    const sum = (value) => value(at) + value(at + 1) + value(at + 2);
    if (counts(at)) errors.push(sum((own) => Math.abs(found[own] - wanted[own])) / (sum((own) => wanted[own]) + 1e-3));
  }
  return errors.sort((a, b) => b - a)[Math.floor(errors.length / 100)];
}

// The validator knows no KTX2 image without the extension that a texture would need for one.
async function assertValid(file) {
  const ignoredIssues = ["IMAGE_UNRECOGNIZED_FORMAT"];
  const { issues } = await validateBytes(new Uint8Array(readFileSync(join(folder, file))), { ignoredIssues });
  const isAboutKtx = ({ message }) => message.includes("image/ktx2");
  assert.deepEqual(issues.messages.filter((issue) => issue.severity < 2 && !isAboutKtx(issue)), []);
}

const KEPT = ["--keep-scene", "--page-size=64", "--texel-size=0.05"];
const NIGHT = { sun: [0, 0, 0], sky: [0.02, 0.03, 0.06], lamp: [8, 4, 4] };
for (const [name, flags, groups] of [
  ["kept", KEPT, {}],
  ["night", KEPT, NIGHT],
  ["flattened", ["--page-size=128"], {}],
  ["compressed", [...KEPT, "--compress"], NIGHT],
]) {
  test(`the ${name} level is valid glTF, and within 3% of Rugose's picture`, async (context) => {
    const file = `${name}.glb`;
    rugose("bake", "yard.toml", "-o", file, "--quality=draft", ...flags);
    await assertValid(file);

    const wanted = renderAsShipped(file, groups);
    const points = render(file, "--aov=position");
    const found = await page.evaluate((...given) => globalThis.draw(...given), `/${file}`, SIZE, groups);
    const isOnVisitor = (at) => Math.hypot(points[at] - 1, points[at + 2] - 1.2) < 0.45 && points[at + 1] > 0.19;
    const [level, visitor] = [(at) => wanted[at + 3] > 0, isOnVisitor].map((counts) => difference(found, wanted, counts));
    context.diagnostic(`level ${(100 * level).toFixed(2)}%, visitor ${(100 * visitor).toFixed(2)}%`);
    assert.ok(level < 0.03, `${level}`);
    // Rugose blends the probes at each pixel, and the loader at the mesh's middle.
    assert.ok(visitor < 0.1, `${visitor}`);
  });
}

// These are the flags of docs/shipping.md.
const GLTFPACK = ["-cc", "-kn", "-ke", "-kv", "-vpf", "-vtf", "-vt", "16"];
const COURT = ["--quality=draft", "--texel-size=0.05"];
const COMPRESSED = ["--keep-scene", "--compress", "--page-size=128"];
for (const [name, flags, groups, isOptimized] of [
  ["packed", ["--keep-scene"], {}],
  ["compressed", COMPRESSED, {}],
  ["compressed and flattened", ["--compress"], NIGHT],
  ["gltfpacked", COMPRESSED, {}, true],
]) {
  test(`the ${name} court agrees with --as-shipped, in its worst pixels too`, async (context) => {
    const file = `${name.replaceAll(" ", "-")}-court.glb`;
    rugose("bake", "court.toml", "-o", file, ...COURT, ...flags);
    await assertValid(file);
    const wanted = renderAsShipped(file, groups);
    const isOnLevel = (at) => wanted[at + 3] > 0;
    if (isOptimized) {
      execFileSync(join(home, "node_modules/.bin/gltfpack"), ["-i", file, "-o", file, ...GLTFPACK], { cwd: folder });
      assert.ok(difference(renderAsShipped(file, groups), wanted, isOnLevel) < 0.01);
    }
    const found = await page.evaluate((...given) => globalThis.draw(...given), `/${file}`, SIZE, groups);
    const [mean, worst] = [difference, worstHundredth].map((measure) => measure(found, wanted, isOnLevel));
    context.diagnostic(`mean ${(100 * mean).toFixed(2)}%, worst hundredth ${(100 * worst).toFixed(2)}%`);
    assert.ok(mean < 0.03 && worst < 0.15, `${mean}, ${worst}`);
  });
}

test("a moving thing's shadow is no darker where it crosses a baked one", async () => {
  rugose("bake", "court.toml", "-o", "shadows.glb", ...COURT, "--keep-scene");
  const run = async (url) => (await import("/test/cases.js")).crossingShadows(url);
  const { baked, both, sunless } = await page.evaluate(run, "/shadows.glb");
  assert.ok(difference(both, baked, () => true) > 0.02);
  assert.ok(both.every((value, at) => value >= 0.999 * sunless[at] && value <= 1.001 * baked[at]));
});

test("a file of a later version is refused by its number", async () => {
  rugose("bake", "court.toml", "-o", "later.glb", ...COURT);
  const bytes = readFileSync(join(folder, "later.glb"));
  bytes.write('"version":4', bytes.indexOf('"version":3'));
  writeFileSync(join(folder, "later.glb"), bytes);
  await assert.rejects(page.evaluate(() => globalThis.draw("/later.glb", 8, {})), /format version 4; update this loader/);
});

// Runs a function of cases.js on the kept level, and compares the two pictures that it returns.
function testCase(title, name, ...parameters) {
  test(title, async (context) => {
    if (!existsSync(join(folder, "kept.glb"))) rugose("bake", "yard.toml", "-o", "kept.glb", "--quality=draft", ...KEPT);
    const run = async (name, ...given) => (await import("/test/cases.js"))[name](...given);
    const { found, wanted } = await page.evaluate(run, name, "/kept.glb", ...parameters);
    const error = difference(found, wanted, () => true);
    context.diagnostic(`${(100 * error).toFixed(3)}%`);
    // Two black pictures give NaN, which fails too.
    assert.ok(error < 0.001, `${error}`);
  });
}

for (const hook of ["plain", "keyed", "rewriting", "inlining", "mesh"]) {
  for (const when of ["before", "after"]) {
    testCase(`the ${hook} hook works if it is set ${when} the mesh is lit`, "hook", hook, when);
  }
}
testCase("a ReliefMaterial keeps its relief under the probes", "relief");
testCase("a ReliefMaterial's self-shadows keep the level's lamps as they were baked", "reliefInLevel");
testCase("a mesh with several materials is lit like a mesh with one", "severalMaterials");
testCase("the probes light a Lambert material", "materialType", "MeshLambertMaterial");
testCase("the probes light a Phong material", "materialType", "MeshPhongMaterial");
testCase("the probes light a toon material", "materialType", "MeshToonMaterial");
testCase("a clone that is lit many times over is lit like a new mesh", "litAgain");
for (const change of [
  "at rest",
  "after one moves",
  "after the mesh moves",
  "after the level moves",
  "after a group changes",
  "after more are added",
]) {
  testCase(`instances are lit like separate meshes ${change}`, "instances", change);
}
testCase("a game's own light shines on the level", "ownLight");
testCase("a plain clone of a material keeps the lightmap, and follows the groups", "plainMaterials");
testCase("a material may have its lightmap taken away", "withoutLightmap");
testCase("hidden nodes and lower levels of detail load, and do not show", "hiddenNodes");

for (const version of [1, 2, 3]) {
  test(`the frozen file of version ${version} loads`, () => loadsFrozen(`baked-${version}.glb`));
}

async function loadsFrozen(name) {
  cpSync(join(home, "../../tests/formats", name), join(folder, name));
  const found = await page.evaluate((...given) => globalThis.draw(...given), `/${name}`, SIZE, {});
  const wanted = render(name, "--as-shipped", "--eye=1.5,3.5,6", "--target=0,0.6,-0.5", "--fov=45");
  assert.ok(difference(found, wanted, (at) => wanted[at + 3] > 0) < 0.03);
}

const TEXELS = 128;
const EYE = [2.1, 2, 2.8];
const RELIEF_VIEW = [`--eye=${EYE}`, "--target=0,0,0", "--fov=8", "--height=heights.pgm", "--height-scale=0.08"];

// Writes the square that the page's `drawRelief` draws, and its heights.
function writeRelief() {
  const wave = (at, across, down) => Math.sin((2 * Math.PI * (across * (at % TEXELS) + down * Math.floor(at / TEXELS))) / TEXELS);
  const heights = Array.from({ length: TEXELS ** 2 }, (_, at) => Math.round(127.5 + 80 * wave(at, 9, 4) + 47 * wave(at, 5, -13)));
  writeFileSync(join(folder, "heights.pgm"), `P2 ${TEXELS} ${TEXELS} 255 ${heights.join(" ")}\n`);
  rugose("maps", "cone", "heights.pgm", "-o", "cones.png");
  const corners = [[-2, 2], [2, 2], [2, -2], [-2, -2]];
  const lines = corners.map(([x, z]) => `v ${x} 0 ${z}\nvt ${0.5 - x / 4 + z / 8} ${0.5 - z / 3}\n`);
  writeFileSync(join(folder, "square.obj"), `${lines.join("")}f 1/1 2/2 3/3 4/4\n`);
}

function drawRelief(options) {
  return page.evaluate((...given) => globalThis.drawRelief(...given), "/cones.png", SIZE, EYE, options);
}

// The fraction of the pixels for which `holds` is true, given the index of their red.
function fractionOfPixels(holds) {
  return Array.from({ length: SIZE ** 2 }, (_, at) => holds(4 * at)).filter(Boolean).length / SIZE ** 2;
}

test("the relief shades itself where Rugose's does", async () => {
  writeRelief();
  const sun = [-0.9, 0.3, 0.3];
  const light = `lights = [{ type = 'directional', direction = [${sun.map((part) => -part)}] }]`;
  writeFileSync(join(folder, "sunlit.toml"), `version = 1\nmodel = 'square.obj'\n${light}\n[materials.'*']\ncrevices = false\n`);
  const ours = [16, 0].map((steps) => render("sunlit.toml", "--aov=irradiance", `--shadow-steps=${steps}`, ...RELIEF_VIEW));
  const theirs = [await drawRelief({ sun }), await drawRelief({ sun, selfShadows: false })];
  const isShaded = ([shaded, plain], at) => plain[at] > 0.01 && shaded[at] < 0.5 * plain[at];
  assert.ok(fractionOfPixels((at) => isShaded(ours, at)) > 0.1);
  assert.ok(fractionOfPixels((at) => isShaded(ours, at) !== isShaded(theirs, at)) < 0.02);
});

test("with its own depth, the relief stands out of water where Rugose finds it higher", async () => {
  writeRelief();
  const positions = render("square.obj", "--aov=position", ...RELIEF_VIEW);
  const [deep, flat] = [await drawRelief({ water: 0.03, reliefDepth: true }), await drawRelief({ water: 0.03 })];
  const isUnderWater = (at) => positions[at + 1] < -0.03;
  assert.ok(fractionOfPixels(isUnderWater) > 0.2 && fractionOfPixels((at) => flat[at + 2] > 0.5) === 0);
  assert.ok(fractionOfPixels((at) => deep[at + 2] > 0.5 !== isUnderWater(at)) < 0.01);
});

for (const technique of ["parallax", "parallax-occlusion", "relief", "cone-step"]) {
  test(`${technique} reads its maps within half a texel of where Rugose does`, async (context) => {
    writeRelief();
    const [wanted, flat] = [technique, "flat"].map((each) => render("square.obj", `--technique=${each}`, "--aov=uv", ...RELIEF_VIEW));
    const found = await drawRelief({ technique });
    const texelsFrom = (other) =>
      Array.from({ length: SIZE ** 2 }, (_, at) => TEXELS * Math.hypot(...[0, 1].map((axis) => other[4 * at + axis] - wanted[4 * at + axis])));
    const [errors, shifts] = [found, flat].map((other) => texelsFrom(other).sort((a, b) => a - b));
    context.diagnostic(`median ${errors[errors.length >> 1].toFixed(3)}, 99.9% ${errors.at(-37).toFixed(3)}, most ${errors.at(-1).toFixed(3)}`);
    assert.ok(shifts[shifts.length >> 1] > 1.5);
    // A ray that grazes a crest may fall either side of it.
    assert.ok(errors.at(-37) < 0.5, `${errors.at(-37)}`);
  });
}
