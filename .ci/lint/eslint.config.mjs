import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { ignores: ["src/**"], languageOptions: { globals: globals.node } },
  { files: ["src/**", "tests/**"], languageOptions: { globals: globals.browser } },
  // Pushcart calls a script plugin's top-level functions by name.
  {
    files: ["examples/**/*.js", "tests/data/**/*.js"],
    ignores: ["examples/receivers/**"],
    languageOptions: { sourceType: "script" },
    rules: { "no-unused-vars": ["error", { vars: "local", ignoreRestSiblings: true }] },
  },
];
