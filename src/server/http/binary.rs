//! How the OpenAPI document describes a body of any bytes.

/// Any bytes.
#[derive(utoipa::ToSchema)]
#[schema(value_type = String, format = Binary)]
#[allow(dead_code, reason = "it only describes a body")]
pub(super) struct Binary(Vec<u8>);
