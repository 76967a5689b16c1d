//! Listings, paged by cursor.

use std::collections::BTreeMap;

use super::view::{Source, View};
use super::workers::blocking;
use super::{Access, Service};
use crate::archive::whole_number;
use crate::server::model::{CollectionInfo, DocumentInfo, LinkInfo, VersionInfo};
use crate::server::problem::{Outcome, Problem};
use crate::store::{Child, Selector};

/// The most items on a page. Larger pages save round trips, and take more memory.
const MAX_PAGE: usize = 1000;

#[derive(Default, serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct Page {
    /// The most items to give.
    #[param(minimum = 1, maximum = 1000, default = 1000)]
    pub limit: Option<usize>,
    /// The `next_cursor` of the page before.
    pub cursor: Option<String>,
}

#[derive(Default, serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct NameFilter {
    /// Give the paths that have a slash after the prefix as `folders`, each folder once.
    pub shallow: Option<bool>,
    /// Only the paths that have all these words in them, in any case.
    pub contains: Option<String>,
}

#[derive(Default, serde::Serialize, utoipa::ToSchema)]
#[schema(as = DocumentPage)]
pub(crate) struct Documents {
    pub documents: Vec<DocumentInfo>,
    /// With `shallow`. Each ends in a slash, and counts towards the limit.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub folders: Vec<String>,
    /// The cursor of the next page, or null after the last.
    pub next_cursor: Option<String>,
}

pub(crate) struct Paged<T> {
    pub items: Vec<T>,
    pub next_cursor: Option<String>,
}

impl Page {
    pub(super) fn limit(&self) -> Outcome<usize> {
        let limit =
            Some(self.limit.unwrap_or(MAX_PAGE)).filter(|limit| (1..=MAX_PAGE).contains(limit));
        limit.ok_or_else(|| Problem::bad_request(format!("limit must be from 1 to {MAX_PAGE}")))
    }

    pub(super) fn cursor_number(&self) -> Outcome<Option<u64>> {
        let number = |cursor: &str| {
            whole_number(cursor)
                .ok_or_else(|| Problem::bad_request("the cursor is not one of this listing"))
        };
        self.cursor.as_deref().map(number).transpose()
    }

    /// The least name that is after the cursor.
    pub(super) fn first_name(&self) -> String {
        self.cursor.as_ref().map(|cursor| format!("{cursor}\0")).unwrap_or_default()
    }

    pub(super) fn of<T>(
        &self,
        mut rest: impl Iterator<Item = crate::Result<T>>,
        cursor: impl Fn(&T) -> String,
    ) -> Outcome<Paged<T>> {
        let items: Vec<T> = rest.by_ref().take(self.limit()?).collect::<crate::Result<_>>()?;
        Ok(Paged { next_cursor: rest.next().and(items.last().map(cursor)), items })
    }
}

impl Service {
    pub(super) async fn inspect<T: Send + 'static>(
        &self,
        access: Access,
        collection: &str,
        versions: &[&Selector],
        inspect: impl FnOnce(&View) -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        let view = self.view(access, collection, versions).await?;
        blocking(move || inspect(&view)).await
    }

    pub(crate) async fn collections(
        &self,
        access: Access,
        page: Page,
    ) -> Outcome<Paged<CollectionInfo>> {
        access.may_read()?;
        let (store, first) = (self.store.clone(), page.first_name());
        let (from, most) = (first.clone(), page.limit()? + 1);
        let survey = move || Ok(store.map_or(Ok(Vec::new()), |store| store.survey(&from, most))?);
        let stored = blocking(survey).await?.into_iter().map(|(name, figures)| {
            let info = figures.map(|figures| CollectionInfo::of(name.clone(), figures));
            (name, info.map_err(Problem::from))
        });
        let served = self
            .archives
            .range(first..)
            .map(|(name, view)| (name.clone(), view.clone().and_then(|view| Ok(view.info()?))));
        // An unreadable collection must not hide the others.
        let found = BTreeMap::from_iter(stored.chain(served)).into_iter().map(|(name, info)| {
            Ok(info.unwrap_or_else(|problem| CollectionInfo::unreadable(name, problem.detail)))
        });
        page.of(found, |info| info.name.clone())
    }

    pub(crate) async fn collection(&self, access: Access, name: &str) -> Outcome<CollectionInfo> {
        self.inspect(access, name, &[], |view| Ok(view.info()?)).await
    }

    pub(crate) async fn version(
        &self,
        access: Access,
        name: &str,
        version: Selector,
    ) -> Outcome<VersionInfo> {
        self.inspect(access, name, &[&version.clone()], move |view| Ok(view.version(&version)?))
            .await
    }

    pub(crate) async fn documents(
        &self,
        access: Access,
        name: &str,
        version: Selector,
        (prefix, filter): (String, NameFilter),
        page: Page,
    ) -> Outcome<Documents> {
        if filter.shallow == Some(true) && filter.contains.is_some() {
            return Err(Problem::bad_request("give shallow or contains, but not both"));
        }
        let selector = version.clone();
        let list = move |view: &View| {
            let (version, first) = (view.version(&selector)?, page.first_name());
            let words = filter.contains.unwrap_or_default().to_lowercase();
            let has_words = |path: &str| {
                let lower = if words.is_empty() { String::new() } else { path.to_lowercase() };
                words.split_whitespace().all(|word| lower.contains(word))
            };
            let mut listed = Documents::default();
            let Source::Stored(snapshot) = &view.source else {
                let (path, length) = (view.name.clone(), version.bytes);
                if page
                    .limit()
                    .map(|_| path >= first && path.starts_with(&prefix) && has_words(&path))?
                {
                    listed.documents.push(DocumentInfo { path, length, sha256: None, mode: None });
                }
                return Ok(listed);
            };
            let cursor = |child: &Child| match child {
                Child::Document(entry) => entry.path.clone(),
                Child::Folder(path) => path.clone(),
            };
            let children = if filter.shallow == Some(true) {
                // To resume after a folder, skip all its paths: "0" is the character after "/".
                let past_folder = first.strip_suffix("/\0").map(|folder| format!("{folder}0"));
                page.of(
                    snapshot.children_from(version.version, prefix, past_folder.unwrap_or(first)),
                    cursor,
                )?
            } else {
                let entries = snapshot.entries_where(version.version, [&prefix, &first], has_words);
                page.of(entries.map(|entry| entry.map(Child::Document)), cursor)?
            };
            for child in children.items {
                match child {
                    Child::Document(entry) => {
                        listed.documents.push(DocumentInfo::of(snapshot, version.version, entry)?)
                    }
                    Child::Folder(path) => listed.folders.push(path),
                }
            }
            Ok(Documents { next_cursor: children.next_cursor, ..listed })
        };
        self.inspect(access, name, &[&version], list).await
    }

    pub(crate) async fn links(
        &self,
        access: Access,
        name: &str,
        version: Selector,
        prefix: String,
        page: Page,
    ) -> Outcome<Paged<LinkInfo>> {
        let selector = version.clone();
        let list = move |view: &View| {
            let (number, first) = (view.version(&selector)?.version, page.first_name());
            let links = match &view.source {
                Source::Stored(snapshot) => snapshot.links_under(number, &prefix)?,
                Source::Archive(..) => Vec::new(),
            };
            let rest = links.into_iter().filter(|link| link.path >= first);
            page.of(rest.map(|link| Ok(link.into())), |link: &LinkInfo| link.path.clone())
        };
        self.inspect(access, name, &[&version], list).await
    }
}
