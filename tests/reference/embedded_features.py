"""The section "Features" of the chapter "The embedded coder"."""

from .conventions import sign, zeros

MARGIN = 4


class Grid:
    """Values and their magnitudes, followed by zeros that negative indices reach too."""

    def __init__(self, height, width):
        self.height, self.width = height, width
        self.values = zeros(height + MARGIN, width + MARGIN)
        self.sizes = zeros(height + MARGIN, width + MARGIN)
        self.relatives = []

    def put(self, y, x, value):
        self.values[y][x], self.sizes[y][x] = value, abs(value)


def level_of(total, plane):
    scaled = total >> plane
    return 96 * scaled // (scaled + 8) if scaled < 1023 else 96 * 1023 // 1031


def cross(sizes, y, x):
    return sizes[y][x - 1] + sizes[y][x + 1] + sizes[y - 1][x] + sizes[y + 1][x]


def magnitude_features(grid, y, x, plane, fresh):
    parent, first, second, sibling = [relative.sizes for relative in grid.relatives]
    far_up, up, row, down, far_down = [grid.sizes[y + dy] for dy in (-2, -1, 0, 1, 2)]
    beside, far_beside = row[x - 1] + row[x + 1], row[x - 2] + row[x + 2]
    upright, far_upright = up[x] + down[x], far_up[x] + far_down[x]
    corners = up[x - 1] + up[x + 1] + down[x - 1] + down[x + 1]
    around = 4 * (beside + upright) + 2 * (corners + far_beside + far_upright)
    around += up[x - 2] + up[x + 2] + down[x - 2] + down[x + 2]
    around += far_up[x - 1] + far_up[x + 1] + far_down[x - 1] + far_down[x + 1]
    base = level_of(around, plane + 3)
    first_level, second_level = level_of(first[y][x], plane), level_of(second[y][x], plane)
    return [
        32,
        level_of(beside, plane) - base,
        level_of(upright, plane) - base,
        level_of(corners, plane + 1) - base,
        level_of(far_beside, plane) - base,
        level_of(far_upright, plane) - base,
        base,
        level_of(parent[y >> 1][x >> 1], plane) - base,
        level_of(cross(parent, y >> 1, x >> 1), plane + 1) - base,
        first_level,
        level_of(cross(first, y, x), plane + 2) - first_level,
        second_level - base,
        level_of(cross(second, y, x), plane + 2) - second_level,
        level_of(2 * sibling[y][x] + cross(sibling, y, x), plane + 1) - base,
        level_of(row[x] or around, plane) - base,
        32 if fresh else 0,
    ]


def sign_features(grid, y, x, plane):
    own, parent, first, second, _ = [each.values for each in (grid, *grid.relatives)]

    def lean(value):
        return sign(value) * level_of(abs(value), plane)

    def analogy(cousin):
        rows, columns = (y - 1, y, y + 1), (x - 1, x, x + 1)
        agreement = sum(sign(own[i][j] * cousin[i][j]) for i in rows for j in columns)
        return 16 * sign(cousin[y][x]) * agreement

    offsets = [(0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0)]
    features = [lean(own[y - dy][x - dx] + own[y + dy][x + dx]) for dy, dx in offsets]
    above = lean(parent[y >> 1][x >> 1])
    features += [above if x & 1 else -above, above if y & 1 else -above, above]
    features += [lean(first[y][x]), lean(second[y][x]), analogy(first), analogy(second)]
    return [*features, 0, 0, 0]
