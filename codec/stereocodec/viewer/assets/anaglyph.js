const LIGHT_LEVELS = 4095;

const TO_LIGHT = Float32Array.from({ length: 256 }, (_, level) => {
  const value = level / 255;
  return LIGHT_LEVELS * (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
});

const TO_SRGB = Uint8ClampedArray.from({ length: LIGHT_LEVELS + 1 }, (_, level) => {
  const light = level / LIGHT_LEVELS;
  return 255 * (light <= 0.0031308 ? light * 12.92 : 1.055 * light ** (1 / 2.4) - 0.055);
});

/** Mix the RGBA bytes of `right` into those of `left`, by a 3×6 matrix on their linear light. */
function mixAnaglyph(left, right, matrix) {
  const weights = Float64Array.from(matrix.flat());
  for (let at = 0; at < left.length; at += 4) {
    const a = TO_LIGHT[left[at]],
      b = TO_LIGHT[left[at + 1]],
      c = TO_LIGHT[left[at + 2]];
    const d = TO_LIGHT[right[at]],
      e = TO_LIGHT[right[at + 1]],
      f = TO_LIGHT[right[at + 2]];
    for (let channel = 0, row = 0; channel < 3; channel++, row += 6) {
      const light =
        weights[row] * a +
        weights[row + 1] * b +
        weights[row + 2] * c +
        weights[row + 3] * d +
        weights[row + 4] * e +
        weights[row + 5] * f;
      left[at + channel] = TO_SRGB[(clamp(light, 0, LIGHT_LEVELS) + 0.5) | 0];
    }
    left[at + 3] = Math.max(left[at + 3], right[at + 3]);
  }
}
