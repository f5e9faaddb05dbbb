// The trees that rays walk, as the host and the shaders both read them. build.rs translates this file to Rust.

// A node is four words of 128 bits, one for each child: its box, then in the last word's low half which of the node's
// items it holds, or none if it is a node too. The four high halves hold two numbers: the first child node times four
// plus the axis along which the children are sorted, and the first item.
const uint LEAF_ITEMS = 4u;
// A box's centre, over -1/2..1/2, and its half size have 16 bits an axis each.
const float BOX_STEPS = 65535.0;

// The roots of the scene's two trees.
const uint OPAQUE_ROOT = 0u;
const uint SEE_THROUGH_ROOT = 1u;

// Where one copy of a shape stands.
struct Placement {
    vec4 firstRow; // of the matrix from the shape's space to the world's
    vec4 secondRow;
    vec4 thirdRow;
    vec3 padding;
    uint itemShift; // added to a triangle's number, it gives one that no other copy has
};

// A triangle that light can pass: a cut-out, a blended surface or glass.
struct SeeThrough {
    vec4 firstUvs; // of two corners
    vec2 lastUv;
    uint firstTexel; // of its map, which holds the glass's colour and the alpha in 8 bits each
    uint mapShape;   // width and height in 12 bits each, then the two wrap modes in 4 bits each
    vec3 alphas;     // of the corners, with the material's factor
    float cutoff;    // negative where alpha blends
    vec3 padding;
    float transmission;
};
