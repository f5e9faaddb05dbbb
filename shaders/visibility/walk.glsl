// Walks a four-wide tree of boxes, nearer children first. shared/visibility.glsl describes its nodes.
//
// The includer declares the table `nodes`, the constant DEPTH, and
//     void enterNode(uint node)                   which is called before a node's boxes are tested
//     bool mayMeet(vec3 centre, vec3 halfSize)    which says whether a box is worth entering

// The children that wait at each level of the tree, the deepest first: their first node, whether they are taken from
// the last, and a bit for each. Shifting the whole stack keeps it in registers, where an index would not.
uint waiting[DEPTH + 1u];
#define forEachLevel(l) [[unroll]] for (uint l = 0u; l < DEPTH; l++)

void startWalk(uint root) {
    waiting[0] = root << 5u | 1u;
    forEachLevel(level) waiting[level + 1u] = 0u;
}

void stopWalk() {
    waiting[0] = 0u;
}

bool isWalking() {
    return waiting[0] != 0u;
}

// Tests the four children of the next node. Returns the first of its items, and a bit for each that may be met.
uvec2 openNode(bvec3 backward) {
    uint children = waiting[0] & 15u;
    uint lowest = (children & 1u) != 0u ? 0u : (children & 2u) != 0u ? 1u : (children & 4u) != 0u ? 2u : 3u;
    uint slot = (waiting[0] & 16u) == 0u ? lowest : uint(children > 1u) + uint(children > 3u) + uint(children > 7u);
    uint node = (waiting[0] >> 5u) + slot;
    uint first = 4u * node;
    enterNode(node);
    waiting[0] &= ~(1u << slot);

    uvec4 words, met;
    [[unroll]] for (uint i = 0u; i < 4u; i++) {
        uvec4 child = nodes(first + i);
        words[i] = child.w;
        met[i] = mayMeet(vec3(ivec3(child.xyz & 0xffffu)) / BOX_STEPS - 0.5, vec3(ivec3(child.xyz >> 16u)) / BOX_STEPS)
                     ? ~0u
                     : 0u;
    }
    uvec4 held = words & 0xffffu & met;
    uvec4 opened = mix(uvec4(0u), uvec4(1u, 2u, 4u, 8u), equal(words & 0xffffu, uvec4(0u))) & met;
    uvec2 numbers = words.xz >> 16u | (words.yw & 0xffff0000u);
    uint axis = numbers.x & 3u;
    uint below = opened.x | opened.y | opened.z | opened.w;
    bool fromLast = axis == 0u ? backward.x : axis == 1u ? backward.y : backward.z;

    bool levelIsDone = (waiting[0] & 15u) == 0u;
    bool pushes = below != 0u && !levelIsDone;
    bool pops = below == 0u && levelIsDone;
    uint above = waiting[0];
    waiting[0] = below != 0u ? (numbers.x >> 2u) << 5u | uint(fromLast) << 4u | below : pops ? waiting[1] : waiting[0];
    // Each choice is between two plain values, so that it compiles to a selection and not to a branch for every level.
    forEachLevel(level) {
        uint own = waiting[level + 1u];
        uint next = waiting[min(level + 2u, DEPTH)];
        uint popped = level + 1u < DEPTH ? next : 0u;
        uint unpushed = pops ? popped : own;
        waiting[level + 1u] = pushes ? above : unpushed;
        above = own;
    }
    return uvec2(numbers.y, held.x | held.y | held.z | held.w);
}

// Runs `statement` for each `item` in a box that may be met. `backward` says along which axes the walk heads down.
#define walk(root, backward, statement)                   \
    startWalk(root);                                      \
    do {                                                  \
        uvec2 found = openNode(backward);                 \
        do {                                              \
            uint item = found.x + uint(findLSB(found.y)); \
            if (found.y != 0u) {                          \
                statement;                                \
            }                                             \
            found.y &= found.y - 1u;                      \
        } while (found.y != 0u);                          \
    } while (isWalking())
