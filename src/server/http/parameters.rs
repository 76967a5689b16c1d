//! Refuses a query parameter that the contract does not give its route. Were it ignored,
//! `DELETE /v1/collections/c?version=2` would remove everything.

use std::collections::HashMap;
use std::sync::LazyLock;

use axum::extract::{MatchedPath, Request};
use axum::http::Method;

use super::extractors::Params;
use super::openapi::CONTRACT;
use crate::server::problem::{Outcome, Problem};

/// The parameter names, by method and path. The document route is exempt, since clients add
/// cache-busting parameters to file URLs.
static KNOWN_PARAMS: LazyLock<HashMap<(&str, &str), Vec<&str>>> = LazyLock::new(|| {
    let mut known = HashMap::new();
    for (path, item) in CONTRACT["paths"].as_object().into_iter().flatten() {
        for (method, operation) in item.as_object().into_iter().flatten() {
            if path.starts_with("/v1/") && operation["operationId"] != "get_document" {
                let parameters = operation["parameters"].as_array().into_iter().flatten();
                let names = parameters.filter(|p| p["in"] == "query");
                let names = names.filter_map(|parameter| parameter["name"].as_str()).collect();
                known.insert((method.as_str(), path.as_str()), names);
            }
        }
    }
    known
});

pub(super) async fn check(route: MatchedPath, request: Request) -> Outcome<Request> {
    if request.uri().query().is_none() {
        return Ok(request);
    }
    let method = if request.method() == Method::HEAD { &Method::GET } else { request.method() };
    let (method, path) = (method.as_str().to_lowercase(), route.as_str().replace("{*", "{"));
    let Some(known) = KNOWN_PARAMS.get(&(&method, &path)) else { return Ok(request) };
    let given = Params::<Vec<(String, String)>>::of(request.uri())?.0;
    match given.iter().find(|(name, _)| !known.contains(&name.as_str())) {
        Some((name, _)) => Err(Problem::bad_request(format!(
            "{name:?} is not a parameter of this route, which takes {}",
            if known.is_empty() { "none".to_owned() } else { known.join(", ") }
        ))),
        None => Ok(request),
    }
}
