// What each mode shows, given the `state` of viewer.js. A mode that `needs` a layer which the page
// lacks is disabled, unless it is `ofMap` and a gallery can fetch it; one with a `unit` has a
// legend; a `stereo` one obeys the convergence.

const EYES = { left: "Left view", right: "Right view" };
const alone = (side) => ({
  label: content.isPreview ? "" : EYES[side],
  layer: side,
  outlined: state.outlines && side === "right",
});
const converged = (side) => ({
  ...alone(side),
  shift: (side === "left" ? -0.5 : 0.5) * state.convergence,
});
const derived = (layer, label) => ({ layer, label, outlined: state.outlines });

const MODES = {
  parallel: {
    key: "1",
    stereo: true,
    explanation: "Look through the screen, or use a stereoscope, until the two views merge.",
    views: () => [converged("left"), converged("right")],
  },
  cross: {
    key: "2",
    stereo: true,
    explanation: "Cross your eyes until the two views merge.",
    views: () => [converged("right"), converged("left")],
  },
  anaglyph: {
    key: "3",
    stereo: true,
    explanation: "For glasses with red on the left and cyan on the right.",
    views: () => [
      { ...converged("left"), label: "Red and cyan anaglyph", mixedWith: converged("right") },
    ],
  },
  wiggle: {
    key: "4",
    stereo: true,
    explanation: "The views alternate. What lies at the convergence stands still.",
    views: () => [{ ...converged(state.phase), label: "Left and right in turn", outlined: false }],
  },
  left: { key: "5", explanation: "The left view, as decoded.", views: () => [alone("left")] },
  right: { key: "6", explanation: "The right view, as decoded.", views: () => [alone("right")] },
  disparity: {
    key: "d",
    needs: "disparity",
    ofMap: true,
    unit: "Disparity, px",
    explanation:
      "How far to the right each block of the right view finds its match in the left view.",
    views: () => [alone("right"), derived("disparity", "Horizontal disparity")],
  },
  prediction: {
    key: "p",
    needs: "prediction",
    ofMap: true,
    explanation: "The decoded left view, moved block by block to where the right view has it.",
    views: () => [derived("prediction", "Prediction of the right view")],
  },
  residual: {
    key: "r",
    needs: "residual",
    ofMap: true,
    unit: "Residual, levels",
    explanation: "The decoded right view less its prediction, as the mean of the channels.",
    views: () => [derived("residual", "Residual of the right view")],
  },
  wipe: {
    key: "w",
    needs: "leftOriginal",
    explanation:
      "Drag the line between the original and the decoded view. Zoom in to see the loss.",
    views: () => [
      {
        ...alone(state.eye),
        label: "Decoded",
        beneath: { label: "Original", layer: `${state.eye}Original` },
      },
    ],
  },
  error: {
    key: "e",
    needs: "leftError",
    unit: "Error, levels",
    explanation: "Each pixel's distance from the original: the root mean square over its channels.",
    views: () => [
      { label: "Error of the left view", layer: "leftError" },
      derived("rightError", "Error of the right view"),
    ],
  },
};
