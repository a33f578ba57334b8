const SCREEN_DISTANCE = 2; // metres
const LARGEST_TEXTURE = 4096;

// One triangle covers the eye's whole field, and each pixel follows its ray to the picture.
const VERTEX_SHADER = `#version 300 es
uniform mat4 projection, pose;
out vec3 ray;
flat out vec3 eye;
void main() {
  gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1);
  ray = mat3(pose) * (inverse(projection) * gl_Position).xyz;
  eye = pose[3].xyz;
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
uniform sampler2D picture;
uniform bool isSphere;
uniform vec3 area;
uniform float shift;
in vec3 ray;
flat in vec3 eye;
out vec4 colour;
void main() {
  float reach = -(eye.z + float(${SCREEN_DISTANCE})) / ray.z;
  vec2 point = isSphere
    ? vec2(atan(ray.x, -ray.z), atan(ray.y, length(ray.xz)))
    : eye.xy + reach * ray.xy;
  vec2 within = vec2(0.5 + point.x / area.x, (area.y - point.y) / area.z);
  colour = texture(picture, within - vec2(shift, 0));
  bool isOutside = any(greaterThan(abs(within - 0.5), vec2(0.5 - abs(shift), 0.5)));
  if (isOutside || !(isSphere || reach > 0.0)) discard;
}`;

/**
 * Draws pictures for the eyes of a WebXR session. A picture lies on a surface, {isSphere, width,
 * top, height}, whose middle is straight ahead: on a flat screen in metres, or on a sphere without
 * end in radians. `top` counts upwards from the height of the eyes.
 */
class Eyes {
  #textures = new Map(); // {source, texture}, by the name of the slot

  constructor() {
    const gl = (this.gl = element("canvas").getContext("webgl2", { xrCompatible: true }));
    if (!gl) throw new Error("this browser has no WebGL 2");
    this.program = gl.createProgram();
    for (const [kind, source] of [
      [gl.VERTEX_SHADER, VERTEX_SHADER],
      [gl.FRAGMENT_SHADER, FRAGMENT_SHADER],
    ]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    gl.useProgram(this.program);
  }

  clear(layer) {
    const { gl } = this;
    gl.bindFramebuffer(gl.FRAMEBUFFER, layer.framebuffer);
    gl.clearColor(0, 0, 0, 1);
    gl.clear(gl.COLOR_BUFFER_BIT);
  }

  /** Draw for the eye of an XRView from now on. */
  lookFrom(view, layer) {
    const { gl } = this;
    const { x, y, width, height } = layer.getViewport(view);
    gl.viewport(x, y, width, height);
    gl.uniformMatrix4fv(this.#uniform("projection"), false, view.projectionMatrix);
    gl.uniformMatrix4fv(this.#uniform("pose"), false, view.transform.matrix);
  }

  /** `shift` is a share of the width. As much is cut from both sides, so that the edges agree. */
  draw(slot, source, { isSphere, width, top, height }, shift = 0) {
    const { gl } = this;
    this.#bind(slot, source);
    gl.uniform1i(this.#uniform("isSphere"), isSphere);
    gl.uniform3f(this.#uniform("area"), width, top, height);
    gl.uniform1f(this.#uniform("shift"), shift);
    gl.drawArrays(gl.TRIANGLES, 0, 3);
  }

  release() {
    this.gl.getExtension("WEBGL_lose_context")?.loseContext();
  }

  #uniform(name) {
    return this.gl.getUniformLocation(this.program, name);
  }

  /** A slot's picture is uploaded only when it has changed. */
  #bind(slot, source) {
    const { gl } = this;
    const held = this.#textures.get(slot) ?? { texture: gl.createTexture() };
    gl.bindTexture(gl.TEXTURE_2D, held.texture);
    if (held.source === source) return;
    this.#textures.set(slot, { ...held, source });
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, this.#opaque(source));
    gl.generateMipmap(gl.TEXTURE_2D);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR_MIPMAP_LINEAR);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_S, gl.CLAMP_TO_EDGE);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_T, gl.CLAMP_TO_EDGE);
  }

  /** On black, in sRGB, and at a size that a texture can have. */
  #opaque(source) {
    const largest = Math.min(LARGEST_TEXTURE, this.gl.getParameter(this.gl.MAX_TEXTURE_SIZE));
    const [width, height] = [source.width, source.height].map((side) => Math.min(side, largest));
    const context = Object.assign(element("canvas"), { width, height }).getContext("2d");
    context.fillRect(0, 0, width, height);
    context.imageSmoothingQuality = "high";
    context.drawImage(source, 0, 0, width, height);
    return context.canvas;
  }
}
