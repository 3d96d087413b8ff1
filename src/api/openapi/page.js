// Starts Swagger UI. The server puts its path prefix before the document's path.

/**
 * Changes one value of the OpenAPI document for this page, as a reviver of `JSON.parse`.
 * @param {string} _name
 * @param {any} value
 */
function adapt(_name, value) {
  // A time in a query may also be an age such as `2h`, which Swagger UI would refuse to send as a `date-time`.
  if (value?.in === "query" && value.schema.format === "date-time") delete value.schema.format;
  // The resolver below would drop a description that stands beside a reference.
  if (value?.$ref && value.description) return { allOf: [{ $ref: value.$ref }], description: value.description };
  return value;
}

/** @param {{fn: {resolveSubtree: Function}, React: {createElement: Function}}} system */
function plugin({ fn: { resolveSubtree }, React }) {
  const updateJsonSpec = (update) => (spec) => update(JSON.parse(JSON.stringify(spec), adapt));
  return {
    statePlugins: { spec: { wrapActions: { updateJsonSpec } } },
    // "Try it out" goes back from the schema to the body. Otherwise there would be no body, and Execute would do nothing.
    wrapComponents: { modelExample: (Tabs) => (props) => React.createElement(Tabs, { ...props, key: String(props.isExecute) }) },
    // The resolver for OpenAPI 3.1 takes half a second to open each operation. That for 3.0 is enough for plain references.
    fn: { resolveSubtree: (spec, ...rest) => resolveSubtree({ ...spec, openapi: "3.0.4" }, ...rest) },
  };
}

window.addEventListener("load", () => {
  window.ui = window.SwaggerUIBundle({
    url: "/openapi.json",
    dom_id: "#swagger-ui",
    deepLinking: true,
    defaultModelsExpandDepth: 0,
    // With its validator on, the page would send this server's address to a third party.
    validatorUrl: "none",
    plugins: [plugin],
    // If a request may use the browser's own credentials, the browser keeps a 401 from the page and asks for a password.
    // What was entered under Authorize is a header, and is still sent.
    requestInterceptor: (request) => (request.loadSpec ? request : Object.assign(request, { credentials: "omit" })),
  });
});
