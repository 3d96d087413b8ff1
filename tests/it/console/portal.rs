//! A customer's pages: their brand, and their frame in another site.
