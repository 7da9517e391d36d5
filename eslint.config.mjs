import js from "@eslint/js";
import globals from "globals";

const browser = ["server/viewer/**"];

export default [
  { ignores: ["build*/", "out/", "client/examples/node/generated/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  { ignores: browser, languageOptions: { globals: globals.node } },
  // L is Leaflet, which the page loads before its modules.
  { files: browser, languageOptions: { globals: { ...globals.browser, L: "readonly" } } },
];
