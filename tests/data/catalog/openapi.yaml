openapi: 3.1.0
info: {title: Shop, version: "1"}
paths:
  /unread:
    $ref: https://example.invalid/never-followed.yaml
webhooks:
  invoice.paid:
    post:
      operationId: invoicePaid
      description: An invoice was paid in full.
      requestBody:
        $ref: "#/components/requestBodies/InvoiceEvent"
      responses: &responses
        200: {description: Received}
  invoice.voided:
    $ref: "#/components/pathItems/Voided"
    description: An invoice was voided.
  customer.created:
    post:
      operationId: customerCreated
      summary: A customer signed up.
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema: {type: string}
          application/json; charset=utf-8:
            schema:
              $ref: schemas/common/customer.json
              required: [country]
            example: {name: Zoë, country: NO, $ref: "https://example.invalid/data"}
      responses: *responses
  ping:
    post: {operationId: ping, responses: *responses}
components:
  pathItems:
    Voided:
      description: Overridden beside the reference.
      post:
        operationId: invoiceVoided
        requestBody:
          $ref: "#/components/requestBodies/InvoiceEvent"
  requestBodies:
    InvoiceEvent:
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Envelope"
              - properties:
                  data: {$ref: "#/components/schemas/Invoice"}
            unevaluatedProperties: false
          examples:
            usual: {$ref: "#/components/examples/Usual"}
  examples:
    Usual:
      value:
        timestamp: 2030-01-31T12:00:00Z
        data: {total: 1250, lines: [{cents: 1250}], $ref: "#/not/a/reference"}
  schemas:
    Envelope:
      type: object
      required: [timestamp, data]
      properties:
        timestamp: {type: string, format: date-time}
    Invoice:
      type: object
      required: [total]
      properties:
        total: {$ref: "#/components/schemas/money~1cents%20~0net"}
        customer: {$ref: schemas/common/customer.json}
        lines: {type: array, items: {$ref: "#/components/schemas/Line"}}
        $ref: {type: string}
        kind: {const: {$ref: "https://example.invalid/constant"}}
    Line:
      properties:
        cents: {$ref: "#/components/schemas/Invoice/properties/total", maximum: 5000}
        credits: {$ref: "#/components/schemas/Invoice"}
    money/cents ~net: {type: integer, minimum: 0}
