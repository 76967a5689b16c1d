//! The route for a whole version, as a tar or a zip.

use axum::body::Body;
use axum::extract::State;
use axum::http::{Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::binary::Binary;
use super::extractors::{Params, PathParams};
use super::{Shared, VERSION};
use crate::Error;
use crate::server::problem::Outcome;
use crate::server::service::{Access, Condition};
use crate::store::Packing;

/// The most characters that a download's name takes from its folder. Longer ones may not fit a
/// file system.
const FOLDER_NAME_CHARS: usize = 32;

#[derive(serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct ArchiveParams {
    /// Only this folder. Its paths stay whole.
    prefix: Option<String>,
    /// `tar`, `tar.gz`, `tar.zst` or `zip`.
    #[param(default = "tar", example = "tar.gz")]
    format: Option<String>,
}

/// The user's own letters go only into the form that is percent-encoded (RFC 6266).
fn disposition(stem: &str, packing: Packing) -> String {
    let plain = stem.replace(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c), "_");
    let (encoded, extension) = (utf8_percent_encode(stem, NON_ALPHANUMERIC), packing.extension());
    match plain == stem {
        true => format!("attachment; filename=\"{plain}.{extension}\""),
        false => format!(
            "attachment; filename=\"{plain}.{extension}\"; filename*=UTF-8''{encoded}.{extension}"
        ),
    }
}

/// A version's documents and links, or those of one folder, with their modes.
///
/// The same request gives the same bytes. If damage is met on the way, the response is cut short.
#[utoipa::path(get, path = "/v1/collections/{collection}/versions/{version}/archive",
    params(
        ArchiveParams,
        ("If-Match" = Option<String>, Header, nullable = false),
        ("If-None-Match" = Option<String>, Header, nullable = false),
    ),
    responses(
        (status = 200, description = "The tar or the zip", body = Binary, content_type = "*/*", headers(
            ("ETag" = String, description = "The same for the same bytes"),
            ("Gcis-Version" = u64, description = "The number of the version that was read"),
        )),
        (status = 304, description = "The client's copy is current"),
    ),
)]
pub(super) async fn get_archive(
    State(service): Shared,
    access: Access,
    PathParams((name, version)): PathParams<(String, String)>,
    Params(ArchiveParams { prefix, format }): Params<ArchiveParams>,
    method: Method,
    condition: Condition,
) -> Outcome<Response> {
    let packing: Packing = format.map(|text| text.parse()).transpose()?.unwrap_or_default();
    let prefix = prefix.unwrap_or_default();
    let download =
        service.download(access, &name, (version.parse()?, prefix.clone()), packing).await?;
    if !condition.matches(Some(&download.tag)) {
        return Err(Error::ConditionFailed.into());
    }
    let identity = [(header::ETAG, download.tag.clone()), (VERSION, download.version.to_string())];
    // Of unknown length, or the answer would claim a length of 0.
    let nothing = stream::empty().boxed();
    if !condition.matches_none(Some(&download.tag)) {
        return Ok((StatusCode::NOT_MODIFIED, identity, Body::from_stream(nothing)).into_response());
    }
    let mut stem = format!("{name}-{}", download.version);
    if let Some(folder) = prefix.rsplit('/').find(|folder| !folder.is_empty()) {
        stem.extend("-".chars().chain(folder.chars().take(FOLDER_NAME_CHARS)));
    }
    let media_type = match packing {
        Packing::Tar => "application/x-tar",
        Packing::TarGzip => "application/gzip",
        Packing::TarZstd => "application/zstd",
        Packing::Zip => "application/zip",
    };
    let description = [
        (header::CONTENT_TYPE, media_type.to_owned()),
        (header::CONTENT_DISPOSITION, disposition(&stem, packing)),
        (header::ACCEPT_RANGES, "none".to_owned()),
    ];
    let chunks = if method == Method::HEAD { nothing } else { service.packed(download).await? };
    Ok((identity, description, Body::from_stream(chunks)).into_response())
}
