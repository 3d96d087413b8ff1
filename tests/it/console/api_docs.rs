//! The page at /docs.
