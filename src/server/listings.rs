//! The JSON listings, paged by cursor.

use std::ops::Bound;
use std::sync::Arc;

use axum::Json;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use serde::Deserialize;
use serde_json::{Value, json};

use super::catalog::{Catalog, Collection, Version, find};
use super::problem::Problem;
use super::span::whole_number;

const MAX_PAGE: usize = 1000;

type Shared = State<Arc<Catalog>>;
type Names<T> = Result<Path<T>, PathRejection>;
type Paging = Result<Query<Page>, QueryRejection>;
type Answer = Result<Json<Value>, Problem>;

#[derive(Deserialize)]
pub(super) struct Page {
    limit: Option<usize>,
    cursor: Option<String>,
}

impl Page {
    fn after_name(&self) -> (Bound<&str>, Bound<&str>) {
        (self.cursor.as_deref().map_or(Bound::Unbounded, Bound::Excluded), Bound::Unbounded)
    }

    fn versions<'a>(&self, of: &'a Collection) -> Result<&'a [Version], Problem> {
        let after = self.cursor.as_deref().map_or(Some(0), whole_number);
        let after =
            after.ok_or_else(|| Problem::bad_request("the cursor is not one of this listing"))?;
        Ok(&of.versions[of.versions.partition_point(|version| version.number <= after)..])
    }

    /// One page of `(cursor, item)`s under the key `name`.
    fn of(&self, name: &str, mut items: impl Iterator<Item = (String, Value)>) -> Answer {
        let limit = self.limit.unwrap_or(MAX_PAGE);
        if !(1..=MAX_PAGE).contains(&limit) {
            return Err(Problem::bad_request(format!("limit must be from 1 to {MAX_PAGE}")));
        }
        let (mut cursors, page): (Vec<_>, Vec<_>) = items.by_ref().take(limit).unzip();
        Ok(Json(json!({ name: page, "next_cursor": items.next().and(cursors.pop()) })))
    }
}

fn describe_collection(name: &str, collection: &Collection) -> Value {
    json!({
        "name": name,
        "versions": collection.versions.len(),
        "latest": collection.versions.last().map(|version| version.number),
        "original_bytes": collection.original_bytes(),
        "stored_bytes": collection.stored_bytes,
    })
}

fn describe_version(version: &Version) -> Value {
    json!({
        "version": version.number,
        "label": version.label,
        "documents": version.documents.len(),
        "bytes": version.bytes(),
    })
}

pub(super) async fn collections(State(catalog): Shared, page: Paging) -> Answer {
    let page = page?;
    let items = catalog.range::<str, _>(page.after_name());
    page.of("collections", items.map(|(name, c)| (name.clone(), describe_collection(name, c))))
}

pub(super) async fn collection(State(catalog): Shared, name: Names<String>) -> Answer {
    let name = name?;
    Ok(Json(describe_collection(&name, find(&catalog, &name)?)))
}

pub(super) async fn versions(State(catalog): Shared, name: Names<String>, page: Paging) -> Answer {
    let page = page?;
    let items = page.versions(find(&catalog, &name?)?)?.iter();
    page.of(
        "versions",
        items.map(|version| (version.number.to_string(), describe_version(version))),
    )
}

pub(super) async fn version(State(catalog): Shared, names: Names<(String, String)>) -> Answer {
    let Path((name, version)) = names?;
    Ok(Json(describe_version(find(&catalog, &name)?.version(&version)?)))
}

pub(super) async fn documents(
    State(catalog): Shared,
    names: Names<(String, String)>,
    page: Paging,
) -> Answer {
    let (Path((name, version)), page) = (names?, page?);
    let items =
        find(&catalog, &name)?.version(&version)?.documents.range::<str, _>(page.after_name());
    page.of(
        "documents",
        items.map(|(path, d)| (path.clone(), json!({ "path": path, "length": d.len() }))),
    )
}

pub(super) async fn history(
    State(catalog): Shared,
    names: Names<(String, String)>,
    page: Paging,
) -> Answer {
    let (Path((name, path)), page) = (names?, page?);
    let collection = find(&catalog, &name)?;
    if !collection.versions.iter().any(|version| version.documents.contains_key(&path)) {
        return Err(Problem::not_found(format!("no version has a document {path:?}")));
    }
    let items = page.versions(collection)?.iter().filter_map(|version| {
        let length = version.documents.get(&path)?.len();
        let item = json!({ "version": version.number, "label": version.label, "length": length });
        Some((version.number.to_string(), item))
    });
    page.of("history", items)
}
