// Hides a map's repeats (after Mikkelsen, 2022). The plane is cut into hexagons, and each shows the map turned and
// shifted by chance.
//
// Neighbours overlap, and are not faded into each other, which would show two stones at once. Each tile sinks as it
// reaches into the next, and whichever is higher shows. So the relief is one surface that a ray can be marched through.

// Yours to define: h of a layer's map as it is stored. For cone stepping, y is one over the cone's width.
vec2 reliefMapHeight(uint layer, vec2 uv, float level);

// From one hexagon's centre to the next, in repeats of the map.
const float RELIEF_TILE_SPACING = 0.7;
// How far a tile reaches into its neighbour, as a fraction of the way from their border to that one's centre. Above a
// half, a tile would not have sunk out of sight where it ends.
const float RELIEF_TILE_OVERLAP = 0.35;
// How far a tile sinks over the width of one repeat.
const float RELIEF_TILE_SINKING = 2.0 / (RELIEF_TILE_SPACING * RELIEF_TILE_OVERLAP);

// The three hexagons around a point, one in each component, with the nearest first.
struct ReliefTiles {
    vec2 place; // the point, in lengths of the map's longer side
    vec2 shape; // the map's sides, in those lengths
    vec3 columns;
    vec3 rows;
    vec3 sinks; // from 1 on, the tile is beneath all of the nearest one, and need not be read
};

// Where one hexagon reads the map.
struct ReliefTile {
    vec2 uv;
    vec2 turn; // the cosine and the sine of the angle from the surface's u and v to the map's
    vec2 shape;
};

// Each has a hexagon's column and row, and how near it is.
vec3 reliefNearer(vec3 one, vec3 other) {
    if (one.z >= other.z) {
        return one;
    }
    return other;
}

// The hexagons' centres make a lattice of triangles. A point's barycentric weights there say how near each centre is.
ReliefTiles reliefTiles(vec2 uv, vec2 shape) {
    vec2 place = uv * shape;
    vec2 skewed = vec2(place.x - 0.57735027 * place.y, 1.15470054 * place.y) / RELIEF_TILE_SPACING;
    vec2 cell = floor(skewed);
    vec2 within = skewed - cell;
    float beyond = within.x + within.y - 1.0;
    float isUpper = step(0.0, beyond);
    vec3 a = vec3(cell.x + isUpper, cell.y + isUpper, abs(beyond));
    vec3 b = vec3(cell.x + 1.0, cell.y, min(within.x, 1.0 - within.y));
    vec3 c = vec3(cell.x, cell.y + 1.0, min(within.y, 1.0 - within.x));

    vec3 nearerOfTwo = reliefNearer(a, b);
    vec3 fartherOfTwo = a + b - nearerOfTwo;
    vec3 nearest = reliefNearer(nearerOfTwo, c);
    vec3 runnerUp = nearerOfTwo + c - nearest;
    vec3 second = reliefNearer(runnerUp, fartherOfTwo);
    vec3 third = runnerUp + fartherOfTwo - second;
    vec3 sinks = vec3(0.0, nearest.z - second.z, nearest.z - third.z) / RELIEF_TILE_OVERLAP;
    return ReliefTiles(place, shape, vec3(nearest.x, second.x, third.x), vec3(nearest.y, second.y, third.y), sinks);
}

// Two rounds of shifting and multiplying, with the constants that Wellons's hash prospector found (2018). It needs all
// 32 bits, so in GLSL ES declare `precision highp int`.
uint reliefScrambled(uint bits) {
    uint once = (bits ^ (bits >> 15u)) * 739982445u;
    uint twice = (once ^ (once >> 12u)) * 695872825u;
    return twice ^ (twice >> 15u);
}

vec2 reliefTurned(vec2 turn, vec2 offset) {
    return vec2(turn.x * offset.x - turn.y * offset.y, turn.y * offset.x + turn.x * offset.y);
}

// `rank` is 0 for the nearest hexagon, 1 or 2.
ReliefTile reliefTile(ReliefTiles tiles, uint rank) {
    float column = tiles.columns[rank];
    float row = tiles.rows[rank];
    uint bits = reliefScrambled(uint(abs(column + 32768.0)) + 65537u * uint(abs(row + 32768.0)));
    vec2 shift = vec2(float(bits & 255u), float((bits >> 8u) & 255u)) / 256.0;
    vec2 turn = normalize(vec2(float((bits >> 16u) & 255u), float(bits >> 24u)) - 127.5);
    vec2 centre = vec2(column + 0.5 * row, 0.8660254 * row) * RELIEF_TILE_SPACING;
    return ReliefTile(reliefTurned(turn, tiles.place - centre) / tiles.shape + shift, turn, tiles.shape);
}

// A change of the surface's texture coordinates as a change of the tile's, for `textureGrad`.
vec2 reliefTileStep(ReliefTile tile, vec2 change) {
    return reliefTurned(tile.turn, change * tile.shape) / tile.shape;
}

// A direction along the map's u and v, such as a normal's lean, along those of the surface.
vec2 reliefTileLean(ReliefTile tile, vec2 lean) {
    return reliefTurned(vec2(tile.turn.x, -tile.turn.y), lean);
}

// h with the repeats hidden. In y is a slope that nothing around rises above: the steepest of the tiles' cones, and
// their sinking. A tile that is not read here can rise no faster than it sank.
vec2 reliefTiledHeight(uint layer, ReliefTiles tiles, float level) {
    vec2 highest = vec2(0.0, 0.0);
    [[dont_unroll]] for (uint rank = 0u; rank < 3u; rank++) {
        if (tiles.sinks[rank] >= 1.0) {
            break;
        }
        vec2 own = reliefMapHeight(layer, reliefTile(tiles, rank).uv, level);
        highest = max(highest, vec2(own.x - tiles.sinks[rank], own.y));
    }
    return vec2(highest.x, highest.y + RELIEF_TILE_SINKING);
}

// How much of each tile's colours and normals shows; the three sum to 1. A tile has a share while it is within `width`
// of the highest. 0.1 suits a near view, and up to 1 a far one, or a material with no heights.
vec3 reliefTileShares(uint layer, ReliefTiles tiles, float level, float width) {
    if (tiles.sinks.y >= 1.0) {
        return vec3(1.0, 0.0, 0.0);
    }
    vec3 heights = -tiles.sinks * (1.0 + width);
    heights.x += reliefMapHeight(layer, reliefTile(tiles, 0u).uv, level).x;
    heights.y += reliefMapHeight(layer, reliefTile(tiles, 1u).uv, level).x;
    if (tiles.sinks.z < 1.0) {
        heights.z += reliefMapHeight(layer, reliefTile(tiles, 2u).uv, level).x;
    }
    float highest = max(heights.x, max(heights.y, heights.z));
    vec3 shares = max(heights - highest + width, vec3(0.0, 0.0, 0.0));
    return shares / (shares.x + shares.y + shares.z);
}
