// Runs in the browser. Each case draws something in two ways that must look the same, and returns both pictures.

import * as THREE from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";

import { loadBakedLevel, ReliefMaterial } from "../dist/index.js";

const SIZE = 64;
const TINTS = [new THREE.Color(1, 0.5, 0.25), new THREE.Color(0.25, 0.5, 1)];

// The cases share a renderer, since compiling its shaders takes most of their time.
const renderer = new THREE.WebGLRenderer();
const target = new THREE.WebGLRenderTarget(SIZE, SIZE, { type: THREE.FloatType });
renderer.setRenderTarget(target);
const camera = new THREE.PerspectiveCamera(45, 1, 0.1, 100);
camera.position.set(1.5, 3.5, 6);
camera.lookAt(0, 0.6, -0.5);

function draw(...objects) {
  renderer.render(new THREE.Scene().add(...objects), camera);
  const pixels = new Float32Array(4 * SIZE * SIZE);
  renderer.readRenderTargetPixels(target, 0, 0, SIZE, SIZE, pixels);
  return [...pixels];
}

function meshesOf(root) {
  return root.getObjectsByProperty("isMesh", true);
}

function box(material, place) {
  const mesh = new THREE.Mesh(new THREE.BoxGeometry(0.6, 0.6, 0.6), material);
  mesh.position.fromArray(place);
  return mesh;
}

// Draws the level and two players, which together are lit in every way that the loader has.
// `before` changes each mesh before the loader lights it, and `after` changes it afterwards.
async function drawYard(url, { before, after }) {
  const change = (root, how) => meshesOf(root).forEach((mesh) => how?.(mesh, TINTS[mesh.name.length % 2]));
  const plugin = { name: "test", afterRoot: ({ scene }) => change(scene, before) };
  const level = await loadBakedLevel(url, { loader: new GLTFLoader().register(() => plugin) });
  const players = new THREE.Group();
  for (const [index, name] of ["Ada", "Bert"].entries()) {
    const player = box(new THREE.MeshStandardMaterial(), [index - 1, 0.5, 2]);
    player.name = name;
    players.add(player);
  }
  change(players, before);
  level.lightByProbes(players);
  change(level.scene, after);
  change(players, after);
  level.setGroup("lamp", 8);
  return draw(level.scene, players);
}

function tintInShader(shader, glsl) {
  shader.fragmentShader = shader.fragmentShader.replace("#include <color_fragment>", `diffuseColor.rgb *= ${glsl};`);
}

// Ways to tint a mesh through a hook.
const HOOKS = {
  // three.js tells these two apart by their source alone.
  plain({ material }, tint) {
    const warm = (shader) => tintInShader(shader, "vec3(1.0, 0.5, 0.25)");
    const cold = (shader) => tintInShader(shader, "vec3(0.25, 0.5, 1.0)");
    material.onBeforeCompile = tint === TINTS[0] ? warm : cold;
  },

  // This one calls the hook that it replaces, as libraries do, and needs its cache key.
  keyed({ material }, tint) {
    const glsl = `vec3(${tint.toArray()})`;
    const previous = material.onBeforeCompile;
    material.onBeforeCompile = function (shader, ...rest) {
      previous.call(this, shader, ...rest);
      tintInShader(shader, glsl);
    };
    material.customProgramCacheKey = () => glsl;
  },

  // This one starts from fresh source, and needs its material's defines, user data and `onBeforeRender`.
  rewriting({ material }, tint) {
    material.defines.TINT = "tint";
    material.userData.tint = { value: new THREE.Color() };
    material.onBeforeCompile = function (shader) {
      shader.uniforms.tint = this.userData.tint;
      shader.vertexShader = THREE.ShaderLib.physical.vertexShader;
      shader.fragmentShader = `uniform vec3 tint;\n${THREE.ShaderLib.physical.fragmentShader}`;
      tintInShader(shader, "TINT");
    };
    material.onBeforeRender = function () {
      this.userData.tint.value.copy(tint);
    };
  },

  // This one removes the lines that the loader adds its code to.
  inlining({ material }, tint) {
    material.color.multiply(tint);
    material.onBeforeCompile = (shader) => {
      const { lights_fragment_begin, project_vertex } = THREE.ShaderChunk;
      shader.vertexShader = shader.vertexShader.replace("#include <project_vertex>", project_vertex);
      shader.fragmentShader = shader.fragmentShader.replace("#include <lights_fragment_begin>", lights_fragment_begin);
    };
  },

  mesh(mesh, tint) {
    const tinted = mesh.material.color.clone().multiply(tint);
    mesh.onBeforeRender = () => mesh.material.color.copy(tinted);
    // The instances on other pages are drawn by children of this mesh, which do not run its hook.
    if (mesh.isInstancedMesh) mesh.material.color.copy(tinted);
  },
};

export async function hook(url, name, when) {
  const withOwnMaterial = (change) => (mesh, tint) => {
    if (when === "before") mesh.material = mesh.material.clone();
    change(mesh, tint);
  };
  const tintColor = ({ material }, tint) => material.color.multiply(tint);
  return {
    found: await drawYard(url, { [when]: withOwnMaterial(HOOKS[name]) }),
    wanted: await drawYard(url, { [when]: withOwnMaterial(tintColor) }),
  };
}

export async function severalMaterials(url) {
  const splitInTwo = (mesh) => {
    const half = mesh.geometry.index.count / 2;
    mesh.geometry.clearGroups();
    mesh.geometry.addGroup(0, half, 0);
    mesh.geometry.addGroup(half, half, 2);
    // No group uses the one in the middle, which light does not affect.
    mesh.material = [mesh.material.clone(), new THREE.MeshBasicMaterial(), mesh.material.clone()];
  };
  return { found: await drawYard(url, { before: splitInTwo }), wanted: await drawYard(url, {}) };
}

export async function materialType(url, type) {
  const level = await loadBakedLevel(url);
  const drawWith = (material) => {
    const mesh = box(material, [1, 0.5, 2]);
    level.lightByProbes(mesh);
    return draw(mesh);
  };
  return {
    found: drawWith(new THREE[type]()),
    wanted: drawWith(new THREE.MeshPhysicalMaterial({ specularIntensity: 0 })),
  };
}

// Even heights shift the stripes and leave the normal alone. So the probes must scale the relief's picture under a
// white lightmap just as they scale that of a plain square.
export async function relief(url) {
  const level = await loadBakedLevel(url);
  const map = new THREE.DataTexture(new Uint8Array([255, 255, 255, 255, 0, 0, 0, 255]), 2, 1);
  const heightMap = new THREE.DataTexture(new Uint8Array(4), 1, 1);
  const white = new THREE.DataTexture(new Uint8Array(4).fill(255), 1, 1);
  for (const texture of [map, heightMap, white]) {
    texture.wrapS = THREE.RepeatWrapping;
    texture.repeat.set(4, 4);
    texture.needsUpdate = true;
  }
  const drawSquare = (material) => {
    const square = new THREE.Mesh(new THREE.PlaneGeometry(3, 3).rotateX(-Math.PI / 2), material);
    square.position.set(1, 0.5, 1);
    material.lightMap = white;
    const underWhite = draw(square);
    material.lightMap = null;
    level.lightByProbes(square);
    return { underWhite, underProbes: draw(square) };
  };
  const plain = drawSquare(new THREE.MeshStandardMaterial());
  const carved = drawSquare(new ReliefMaterial({ map, heightMap, heightScale: 0.8 }));
  const scale = (at) => plain.underProbes[at] / plain.underWhite[at] || 0;
  return { found: carved.underProbes, wanted: carved.underWhite.map((value, at) => value * scale(at)) };
}

// Relief with no depth changes nothing, so its self-shadows must leave the level's own handling of lamps in place.
export async function reliefInLevel(url) {
  const heightMap = new THREE.DataTexture(new Uint8Array(4).fill(255), 1, 1);
  heightMap.needsUpdate = true;
  const drawWith = async (selfShadows) => {
    const carve = (mesh) => (mesh.material = new ReliefMaterial({ heightMap, heightScale: 0, selfShadows }));
    const plugin = { name: "test", afterRoot: ({ scene }) => meshesOf(scene).forEach(carve) };
    const level = await loadBakedLevel(url, { loader: new GLTFLoader().register(() => plugin) });
    return draw(level.scene);
  };
  return { found: await drawWith(true), wanted: await drawWith(false) };
}

// A clone starts with the material of a mesh that is lit already. If each lighting surrounded the last one's hooks,
// this many would overflow the stack.
export async function litAgain(url) {
  const level = await loadBakedLevel(url);
  const original = box(new THREE.MeshStandardMaterial(), [-1, 0.9, -1.8]);
  level.lightByProbes(original);
  const clone = original.clone();
  clone.position.set(1, 0.5, 2);
  for (let time = 0; time < 5000; time++) level.lightByProbes(clone);
  const fresh = box(new THREE.MeshStandardMaterial(), [1, 0.5, 2]);
  level.lightByProbes(fresh);
  return { found: draw(clone), wanted: draw(fresh) };
}

// Ways to change a crowd after it was first drawn.
const CROWD_CHANGES = {
  "at rest": () => undefined,
  "after one moves": (crowd) => crowd.setMatrixAt(crowd.count - 1, new THREE.Matrix4().makeTranslation(-1, 0, -1.6)),
  "after the mesh moves": (crowd) => crowd.translateX(2),
  "after the level moves": (_, level) => level.scene.translateX(2).rotateY(1).updateMatrixWorld(),
  "after a group changes": (_, level) => level.setGroup("lamp", 30),
  "after more are added": (crowd) => {
    const matrices = new Float32Array(16 * 600);
    matrices.set(crowd.instanceMatrix.array);
    crowd.dispose();
    crowd.instanceMatrix = new THREE.InstancedBufferAttribute(matrices, 16);
    crowd.count = 600;
    crowd.setMatrixAt(599, new THREE.Matrix4().makeTranslation(-1, 0, -1.6));
  },
};

export async function instances(url, change) {
  const level = await loadBakedLevel(url);
  const geometry = new THREE.BoxGeometry(0.5, 0.5, 0.5).translate(0, 0.5, 0);
  const material = new THREE.MeshStandardMaterial();
  const crowd = new THREE.InstancedMesh(geometry, material, 300);
  crowd.position.y = 0.3;
  // Most have no size, so that the few which show have indices far apart.
  crowd.instanceMatrix.array.fill(0);
  crowd.setMatrixAt(0, new THREE.Matrix4().makeTranslation(-1, 0.6, -1.8));
  crowd.setMatrixAt(1, new THREE.Matrix4().makeRotationY(1).setPosition(-1, 0, 0));
  crowd.setMatrixAt(150, new THREE.Matrix4().makeTranslation(1.5, 1, -2));
  crowd.setMatrixAt(299, new THREE.Matrix4().makeTranslation(0, 0, 2));
  level.lightByProbes(crowd);
  draw(crowd);
  CROWD_CHANGES[change](crowd, level);
  crowd.instanceMatrix.needsUpdate = true;

  const separate = new THREE.Group();
  separate.position.copy(crowd.position);
  for (let index = 0; index < crowd.count; index++) {
    const matrix = crowd.getMatrixAt(index, new THREE.Matrix4());
    if (matrix.determinant() === 0) continue;
    const mesh = new THREE.Mesh(geometry, material);
    mesh.applyMatrix4(matrix);
    separate.add(mesh);
  }
  level.lightByProbes(separate);
  return { found: draw(crowd), wanted: draw(separate) };
}

// Adds nodes without lightmaps as the file loads: one that is hidden, its child, and a lower level of detail.
export async function hiddenNodes(url) {
  const addNodes = ({ nodes, scenes }) => {
    const ground = nodes.find(({ name }) => name === "ground");
    const { mesh } = nodes.find(({ name }) => name === "crate");
    const add = (node) => nodes.push({ mesh, ...node }) - 1;
    const child = add({ translation: [1, 1, 0], extras: { rugose: {} } });
    const hidden = add({ children: [child], extensions: { KHR_node_visibility: { visible: false } } });
    const coarse = add({ translation: [2, 0, 0] });
    // The ground names itself too, which must not hide it.
    ground.extensions = { MSFT_lod: { ids: [nodes.indexOf(ground), coarse] }, KHR_node_visibility: {} };
    scenes[0].nodes.push(hidden, coarse);
  };
  const loader = new GLTFLoader().register((parser) => {
    addNodes(parser.json);
    return { name: "test" };
  });
  const withNodes = await loadBakedLevel(url, { loader });
  const without = await loadBakedLevel(url);
  return { found: draw(withNodes.scene), wanted: draw(without.scene) };
}

// A roof that only casts a shadow covers half of the court, and with it some of the baked shadows.
export async function crossingShadows(url) {
  const level = await loadBakedLevel(url);
  const [sun] = level.scene.getObjectsByProperty("isDirectionalLight", true);
  const baked = draw(level.scene);
  const roof = new THREE.Mesh(new THREE.BoxGeometry(4, 0.1, 8), new THREE.MeshBasicMaterial({ colorWrite: false, depthWrite: false }));
  roof.position.set(-3, 3, 1);
  Object.assign(sun.shadow.camera, { left: -8, right: 8, bottom: -8, top: 8, near: -10, far: 10 });
  renderer.shadowMap.enabled = sun.castShadow = roof.castShadow = true;
  meshesOf(level.scene).forEach((mesh) => (mesh.receiveShadow = mesh.material.needsUpdate = true));
  const both = draw(level.scene, roof);
  sun.intensity = 0;
  const sunless = draw(level.scene);
  renderer.shadowMap.enabled = false;
  return { baked, both, sunless };
}

export async function ownLight(url) {
  const level = await loadBakedLevel(url);
  level.groups.forEach((group) => level.setGroup(group, 0));
  const plain = await new GLTFLoader().loadAsync(url);
  plain.scene.traverse((object) => object.isLight && (object.intensity = 0));
  meshesOf(plain.scene).forEach(({ material }) => material.emissive.set(0));
  const torch = new THREE.PointLight(0xffffff, 5);
  torch.position.set(0, 2, 2);
  return { found: draw(level.scene, torch), wanted: draw(plain.scene, torch) };
}

// The lamps are off, since a plain material would draw them a second time.
export async function plainMaterials(url) {
  const level = await loadBakedLevel(url);
  level.scene.traverse((object) => object.isLight && (object.intensity = 0));
  const still = meshesOf(level.scene).filter((mesh) => (mesh.visible = !!mesh.material.lightMap && !mesh.isInstancedMesh));
  const ours = still.map(({ material }) => material);
  still.forEach((mesh) => (mesh.material = mesh.material.clone()));
  draw(level.scene);
  level.setGroup("sun", 3);
  const found = draw(level.scene);
  still.forEach((mesh, index) => (mesh.material = ours[index]));
  return { found, wanted: draw(level.scene) };
}

export async function withoutLightmap(url) {
  const [level, plain] = [await loadBakedLevel(url), await new GLTFLoader().loadAsync(url)];
  meshesOf(level.scene).forEach(({ material }) => (material.lightMap = null));
  for (const scene of [level.scene, plain.scene]) {
    meshesOf(scene).forEach((mesh) => (mesh.visible = mesh.name === "ground"));
    scene.traverse((object) => object.isLight && (object.intensity = 0));
  }
  const torch = new THREE.PointLight(0xffffff, 5);
  torch.position.set(0, 2, 2);
  return { found: draw(level.scene, torch), wanted: draw(plain.scene, torch) };
}
