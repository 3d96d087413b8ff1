openapi: 3.1.0
info: { title: Shop, version: "1" }
webhooks:
  invoice.paid:
    post:
      summary: An invoice was paid in full.
      requestBody:
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Invoice" }
            example: { invoice: 17, cents: 4200 }
  maintenance.planned:
    post:
      summary: The shop will be closed for a while.
      requestBody:
        content:
          application/json:
            schema: { type: object, required: [minutes] }
            example: { minutes: 10 }
components:
  schemas:
    Invoice:
      type: object
      required: [invoice, cents]
      properties:
        invoice: { type: integer }
        cents: { type: integer }
