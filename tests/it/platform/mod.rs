//! Running many tenants: server keys, provisioning, limits, and what spans tenants.
