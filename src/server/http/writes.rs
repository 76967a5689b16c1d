//! The write routes.

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use http_body::Body as _;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Deserialize, Serialize};

use super::Shared;
use super::binary::Binary;
use super::extractors::{Params, PathParams};
use super::upload_body::{check_is_plain, digests_and_chunks};
use crate::server::model::{CollectionInfo, VersionInfo};
use crate::server::problem::{Outcome, Problem};
use crate::server::service::{Access, CommitInfo, Condition, Edit, Upload, Uploaded};
use crate::store::NewVersion;

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct LabelParams {
    /// A label for the new version, not yet in use.
    label: Option<String>,
    /// A message for the new version.
    message: Option<String>,
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct IngestParams {
    /// The version's time, if not now: RFC 3339, or a date.
    #[param(example = "2024-03-01T12:00:00Z")]
    time: Option<String>,
    /// Store gzip, bzip2, xz and zstd files decompressed, and take a zip as a tree.
    unpack: Option<bool>,
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct ModeParams {
    /// The permission bits in octal, if not those that the document has.
    #[param(example = "755", pattern = "^[0-7]{1,3}$")]
    mode: Option<String>,
}

#[derive(Default, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct FolderParams {
    /// Replace only this folder of the latest version.
    folder: Option<String>,
    /// Take this number of leading folders off each path, as tar does.
    strip_components: Option<u32>,
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct TimeParams {
    /// The version's time, if not now: RFC 3339, or a date.
    #[param(example = "2024-03-01T12:00:00Z")]
    time: Option<String>,
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct LinkParams {
    /// What the link points at, seen from the link's own folder.
    target: String,
}

/// The headers that make a write conditional.
#[derive(utoipa::IntoParams)]
#[into_params(parameter_in = Header, rename_all = "kebab-case")]
#[allow(dead_code, reason = "it only describes them")]
struct Conditions {
    /// Write only if the document, or else the latest version, has one of these ETags.
    if_match: Option<String>,
    /// With `*`, write only if there is no such document, or else no version.
    if_none_match: Option<String>,
}

/// The header that guards an upload against change on the way.
#[derive(utoipa::IntoParams)]
#[into_params(parameter_in = Header, rename_all = "kebab-case")]
#[allow(dead_code, reason = "it only describes it")]
struct Integrity {
    /// Write only if the body has this sha-256 or sha-512 (RFC 9530).
    #[param(example = "sha-256=:47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU=:")]
    content_digest: Option<String>,
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct CompactParams {
    /// Make text that is seen once about a ninth smaller, at about 4 MB/s for each core.
    best: Option<bool>,
}

/// The version that a write made.
#[derive(Serialize, utoipa::ToSchema)]
struct Written {
    #[serde(flatten)]
    version: VersionInfo,
    /// What a tar had that was left out; the first 100.
    skipped: Vec<String>,
    /// Why the result may not be what was meant. A setting is named by its flag on the command line.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    notes: Vec<String>,
}

async fn upload(
    State(service): Shared,
    access: Access,
    (collection, path, mode): (String, Option<String>, Option<u32>),
    (LabelParams { label, message }, ingest, folder_params): (
        LabelParams,
        IngestParams,
        FolderParams,
    ),
    condition: Condition,
    headers: &HeaderMap,
    body: Body,
) -> Outcome<Response> {
    check_is_plain(headers, path.is_some())?;
    let length = body.size_hint().exact();
    let (digests, chunks) = digests_and_chunks(headers, body);
    let escape = |text: &str| {
        utf8_percent_encode(
            text,
            &const { NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_') },
        )
        .to_string()
    };
    let before = escape(&collection);
    let after = path.as_deref().map(|path| format!("/documents/{}", escape(path)));
    let message = message.unwrap_or_default();
    let upload = Upload {
        about: CommitInfo { collection, label, message, time: ingest.time, condition },
        path,
        mode,
        folder: folder_params.folder,
        unpack: ingest.unpack.unwrap_or_default(),
        strip_components: folder_params.strip_components.unwrap_or_default(),
        length,
        digests,
    };
    let Uploaded { version, skipped, notes, replaced, tag } =
        service.upload(access, upload, chunks).await?;
    let location = format!(
        "/v1/collections/{before}/versions/{}{}",
        version.version,
        after.unwrap_or_default()
    );
    let status = if replaced { StatusCode::OK } else { StatusCode::CREATED };
    let headers = [(header::LOCATION, location), (header::ETAG, tag)];
    Ok((status, headers, Json(Written { version, skipped, notes })).into_response())
}

/// Makes a version with this document added or replaced. The first write creates the collection.
#[utoipa::path(put, path = "/v1/collections/{collection}/documents/{path}",
    params(LabelParams, IngestParams, ModeParams, Conditions, Integrity), security(("token" = [])),
    request_body(content = Binary, content_type = "application/octet-stream"),
    responses((status = 200, description = "Replaced", body = Written), (status = 201, description = "Added", body = Written)),
)]
pub(super) async fn put_document(
    service: Shared,
    access: Access,
    PathParams((name, path)): PathParams<(String, String)>,
    (Params(description), Params(ingest), Params(ModeParams { mode })): (
        Params<LabelParams>,
        Params<IngestParams>,
        Params<ModeParams>,
    ),
    condition: Condition,
    headers: HeaderMap,
    body: Body,
) -> Outcome<Response> {
    let mode = mode.map(|text| u32::from_str_radix(&text, 8).ok().filter(|&mode| mode <= 0o777));
    let mode = mode
        .map(|mode| mode.ok_or_else(|| Problem::bad_request("a mode is up to three octal digits")));
    let params = (description, ingest, FolderParams::default());
    let destination = (name, Some(path), mode.transpose()?);
    upload(service, access, destination, params, condition, &headers, body).await
}

/// Makes a version that holds exactly the files of a tar: plain, gzip, bzip2, xz or zstd; or with `unpack` of a zip.
#[utoipa::path(post, path = "/v1/collections/{collection}/versions",
    params(LabelParams, IngestParams, FolderParams, Conditions, Integrity),
    security(("token" = [])),
    request_body(content = Binary, content_type = "application/octet-stream"),
    responses((status = 201, description = "Committed", body = Written)),
)]
pub(super) async fn post_version(
    service: Shared,
    access: Access,
    PathParams(name): PathParams<String>,
    (Params(description), Params(ingest), Params(folder_params)): (
        Params<LabelParams>,
        Params<IngestParams>,
        Params<FolderParams>,
    ),
    condition: Condition,
    headers: HeaderMap,
    body: Body,
) -> Outcome<Response> {
    let params = (description, ingest, folder_params);
    upload(service, access, (name, None, None), params, condition, &headers, body).await
}

/// Makes a version without this document. Earlier versions keep it.
#[utoipa::path(delete, path = "/v1/collections/{collection}/documents/{path}",
    params(LabelParams, Conditions), security(("token" = [])),
    responses((status = 200, description = "Committed", body = VersionInfo)),
)]
pub(super) async fn delete_document(
    State(service): Shared,
    access: Access,
    PathParams((name, path)): PathParams<(String, String)>,
    Params(description): Params<LabelParams>,
    condition: Condition,
) -> Outcome<Json<VersionInfo>> {
    let version = description.label.into_iter().fold(NewVersion::from_latest(), NewVersion::label);
    let version = version.message(description.message.unwrap_or_default());
    Ok(Json(service.delete_document(access, &name, path, version, condition).await?))
}

async fn edit(
    State(service): Shared,
    access: Access,
    (collection, edit): (String, Edit),
    (Params(LabelParams { label, message }), Params(TimeParams { time })): (
        Params<LabelParams>,
        Params<TimeParams>,
    ),
    condition: Condition,
) -> Outcome<Response> {
    let about =
        CommitInfo { collection, label, message: message.unwrap_or_default(), time, condition };
    let Uploaded { version, skipped, notes, tag, .. } = service.edit(access, about, edit).await?;
    Ok(([(header::ETAG, tag)], Json(Written { version, skipped, notes })).into_response())
}

/// Makes a version with a symbolic link at this path, in the place of any link or document there.
#[utoipa::path(put, path = "/v1/collections/{collection}/links/{path}",
    params(LinkParams, LabelParams, TimeParams, Conditions), security(("token" = [])),
    responses((status = 200, description = "Committed", body = Written)),
)]
pub(super) async fn put_link(
    service: Shared,
    access: Access,
    PathParams((name, path)): PathParams<(String, String)>,
    Params(LinkParams { target }): Params<LinkParams>,
    about: (Params<LabelParams>, Params<TimeParams>),
    condition: Condition,
) -> Outcome<Response> {
    edit(service, access, (name, Edit::Link { target, path }), about, condition).await
}

/// Makes a version without this document, link or folder. Earlier versions keep it.
#[utoipa::path(delete, path = "/v1/collections/{collection}/paths/{path}",
    params(LabelParams, TimeParams, Conditions), security(("token" = [])),
    responses((status = 200, description = "Committed", body = Written)),
)]
pub(super) async fn delete_path(
    service: Shared,
    access: Access,
    PathParams((name, path)): PathParams<(String, String)>,
    about: (Params<LabelParams>, Params<TimeParams>),
    condition: Condition,
) -> Outcome<Response> {
    edit(service, access, (name, Edit::Remove { path }), about, condition).await
}

/// Removes a version. Its bytes are erased by the next compaction.
#[utoipa::path(delete, path = "/v1/collections/{collection}/versions/{version}", params(Conditions), security(("token" = [])),
    responses((status = 204, description = "Removed")),
)]
pub(super) async fn delete_version(
    State(service): Shared,
    access: Access,
    PathParams((name, version)): PathParams<(String, String)>,
    condition: Condition,
) -> Outcome<StatusCode> {
    service
        .delete_version(access, &name, version.parse()?, condition)
        .await
        .map(|()| StatusCode::NO_CONTENT)
}

/// Removes a document, a link or a folder from every version. Its bytes are erased by the next compaction.
#[utoipa::path(delete, path = "/v1/collections/{collection}/history/{path}", params(Conditions), security(("token" = [])),
    responses((status = 204, description = "Removed")),
)]
pub(super) async fn purge(
    State(service): Shared,
    access: Access,
    PathParams((name, path)): PathParams<(String, String)>,
    condition: Condition,
) -> Outcome<StatusCode> {
    service.purge(access, &name, path, condition).await.map(|()| StatusCode::NO_CONTENT)
}

/// Removes a collection, and erases its data.
#[utoipa::path(delete, path = "/v1/collections/{collection}", params(Conditions), security(("token" = [])), responses((status = 204, description = "Removed")))]
pub(super) async fn delete_collection(
    State(service): Shared,
    access: Access,
    PathParams(name): PathParams<String>,
    condition: Condition,
) -> Outcome<StatusCode> {
    service.delete_collection(access, &name, condition).await.map(|()| StatusCode::NO_CONTENT)
}

#[derive(Serialize, utoipa::ToSchema)]
pub(super) struct Compacted {
    #[serde(flatten)]
    collection: CollectionInfo,
    /// Why the collection grew, or why archives were kept that would have grown.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    notes: Vec<String>,
}

/// Lays a collection out by path, erasing what was removed. It answers when that is done.
#[utoipa::path(post, path = "/v1/collections/{collection}/compact", params(CompactParams), security(("token" = [])), responses((status = 200, description = "Compacted", body = Compacted)))]
pub(super) async fn compact(
    State(service): Shared,
    access: Access,
    PathParams(name): PathParams<String>,
    Params(CompactParams { best }): Params<CompactParams>,
) -> Outcome<Json<Compacted>> {
    let notes = service.compact(access, &name, best.unwrap_or_default()).await?;
    Ok(Json(Compacted { collection: service.collection(access, &name).await?, notes }))
}

/// Builds the search index, or what is missing of it. It answers when that is done.
#[utoipa::path(post, path = "/v1/collections/{collection}/index", security(("token" = [])), responses((status = 200, description = "Indexed", body = CollectionInfo)))]
pub(super) async fn index(
    State(service): Shared,
    access: Access,
    PathParams(name): PathParams<String>,
) -> Outcome<Json<CollectionInfo>> {
    service.index(access, &name, false).await?;
    Ok(Json(service.collection(access, &name).await?))
}

/// Deletes the search index, if there is one.
#[utoipa::path(delete, path = "/v1/collections/{collection}/index", security(("token" = [])), responses((status = 204, description = "There is none now")))]
pub(super) async fn drop_index(
    State(service): Shared,
    access: Access,
    PathParams(name): PathParams<String>,
) -> Outcome<StatusCode> {
    service.index(access, &name, true).await.map(|()| StatusCode::NO_CONTENT)
}
