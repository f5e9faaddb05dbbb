// Copies the relief library's GLSL into the package, so that it has one source.

import { readFileSync, writeFileSync } from "node:fs";
import { URL } from "node:url";

const FILES = ["base", "ray", "probe", "search", "parallax", "parallax_occlusion", "relief", "cone", "cone_step", "bump", "self_shadow"];
const glsl = FILES.map((name) => readFileSync(new URL(`../../shaders/relief/${name}.glsl`, import.meta.url), "utf8"));
// Only Vulkan's GLSL knows the hint.
const library = glsl.join("\n").replaceAll("[[unroll]] ", "");
writeFileSync(new URL("src/library.ts", import.meta.url), `export const LIBRARY = ${JSON.stringify(library)};\n`);
