//! The JSON listings.

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};

use super::Shared;
use super::extractors::{Params, PathParams};
use crate::server::model::blamed::BlamedLine;
use crate::server::model::{ChangeInfo, CollectionInfo, DifferenceInfo, LinkInfo, VersionInfo};
use crate::server::problem::Outcome;
use crate::server::service::{
    Access, Condition, Documents, NameFilter, Order, Page, Paged, VersionFilter, version_tag,
};

macro_rules! page {
    ($name:ident, $key:ident: $item:ty) => {
        #[derive(Serialize, utoipa::ToSchema)]
        pub(super) struct $name {
            $key: Vec<$item>,
            /// The cursor of the next page, or null after the last.
            next_cursor: Option<String>,
        }

        impl From<Paged<$item>> for $name {
            fn from(page: Paged<$item>) -> Self {
                Self { $key: page.items, next_cursor: page.next_cursor }
            }
        }
    };
}

page!(CollectionPage, collections: CollectionInfo);
page!(VersionPage, versions: VersionInfo);
page!(BlamePage, lines: BlamedLine);
page!(LinkPage, links: LinkInfo);
page!(HistoryPage, history: ChangeInfo);
page!(DifferencePage, changes: DifferenceInfo);

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct PrefixParams {
    /// Only the paths that start with this.
    prefix: Option<String>,
}

/// The collections, by name.
#[utoipa::path(get, path = "/v1/collections", params(Page), responses((status = 200, description = "A page", body = CollectionPage)))]
pub(super) async fn list_collections(
    State(service): Shared,
    access: Access,
    Params(page): Params<Page>,
) -> Outcome<Json<CollectionPage>> {
    Ok(Json(service.collections(access, page).await?.into()))
}

/// A collection's figures.
#[utoipa::path(get, path = "/v1/collections/{collection}", responses((status = 200, description = "The figures", body = CollectionInfo)))]
pub(super) async fn get_collection(
    State(service): Shared,
    access: Access,
    PathParams(name): PathParams<String>,
) -> Outcome<Json<CollectionInfo>> {
    Ok(Json(service.collection(access, &name).await?))
}

/// The versions, oldest first.
#[utoipa::path(get, path = "/v1/collections/{collection}/versions",
    params(VersionFilter, Order, Page),
    responses((status = 200, description = "A page", body = VersionPage)))]
pub(super) async fn list_versions(
    State(service): Shared,
    access: Access,
    PathParams(name): PathParams<String>,
    Params(choice): Params<VersionFilter>,
    Params(order): Params<Order>,
    Params(page): Params<Page>,
) -> Outcome<Json<VersionPage>> {
    Ok(Json(service.versions(access, &name, (choice, order), page).await?.into()))
}

/// One version. Its ETag, `"v12"` for version 12, is what conditional writes compare.
#[utoipa::path(get, path = "/v1/collections/{collection}/versions/{version}",
    params(
        ("If-Match" = Option<String>, Header, nullable = false),
        ("If-None-Match" = Option<String>, Header, nullable = false),
    ),
    responses(
        (status = 200, description = "The version", body = VersionInfo),
        (status = 304, description = "The client's copy is current"),
    ),
)]
pub(super) async fn get_version(
    State(service): Shared,
    access: Access,
    PathParams((name, version)): PathParams<(String, String)>,
    condition: Condition,
) -> Outcome<Response> {
    let version = service.version(access, &name, version.parse()?).await?;
    let tag = version_tag(version.version);
    if !condition.matches(Some(&tag)) {
        return Err(crate::Error::ConditionFailed.into());
    }
    Ok(match condition.matches_none(Some(&tag)) {
        true => ([(header::ETAG, tag)], Json(version)).into_response(),
        false => (StatusCode::NOT_MODIFIED, [(header::ETAG, tag)]).into_response(),
    })
}

/// A version's documents, by path.
#[utoipa::path(get, path = "/v1/collections/{collection}/versions/{version}/documents",
    params(PrefixParams, NameFilter, Page),
    responses((status = 200, description = "A page", body = Documents)))]
pub(super) async fn list_documents(
    State(service): Shared,
    access: Access,
    PathParams((name, version)): PathParams<(String, String)>,
    Params(under): Params<PrefixParams>,
    Params(filter): Params<NameFilter>,
    Params(page): Params<Page>,
) -> Outcome<Json<Documents>> {
    let wanted = (under.prefix.unwrap_or_default(), filter);
    Ok(Json(service.documents(access, &name, version.parse()?, wanted, page).await?))
}

/// A version's symbolic links, by path. They are not among its documents.
#[utoipa::path(get, path = "/v1/collections/{collection}/versions/{version}/links",
    params(PrefixParams, Page),
    responses((status = 200, description = "A page", body = LinkPage)))]
pub(super) async fn list_links(
    State(service): Shared,
    access: Access,
    PathParams((name, version)): PathParams<(String, String)>,
    Params(under): Params<PrefixParams>,
    Params(page): Params<Page>,
) -> Outcome<Json<LinkPage>> {
    let prefix = under.prefix.unwrap_or_default();
    Ok(Json(service.links(access, &name, version.parse()?, prefix, page).await?.into()))
}

/// The versions that added, changed or removed a document, oldest first.
#[utoipa::path(get, path = "/v1/collections/{collection}/history/{path}", params(Order, Page), responses((status = 200, description = "A page", body = HistoryPage)))]
pub(super) async fn list_history(
    State(service): Shared,
    access: Access,
    PathParams((name, path)): PathParams<(String, String)>,
    Params(order): Params<Order>,
    Params(page): Params<Page>,
) -> Outcome<Json<HistoryPage>> {
    Ok(Json(service.history(access, &name, (path, order), page).await?.into()))
}
