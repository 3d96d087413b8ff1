$schema: http://json-schema.org/draft-04/schema#
title: An order left the warehouse.
properties:
  order: {$ref: order.placed.schema.json}
  grams: {minimum: 0, exclusiveMinimum: true}
example: {grams: 0}
