//! The pages for the admin and for server keys.
