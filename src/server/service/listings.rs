//! Listings, paged by cursor.

use std::collections::BTreeMap;

use super::view::{Source, View};
use super::workers::blocking;
use super::{Access, Service};
use crate::Error;
use crate::server::model::{ChangeInfo, CollectionInfo, DocumentInfo, LinkInfo, VersionInfo};
use crate::server::problem::{Outcome, Problem};
use crate::server::whole_number;
use crate::store::Selector;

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

    fn after_number(&self) -> Outcome<u64> {
        let after = self.cursor.as_deref().map_or(Some(0), whole_number);
        after.ok_or_else(|| Problem::bad_request("the cursor is not one of this listing"))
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
        // One that cannot be read must not hide the others.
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

    pub(crate) async fn versions(
        &self,
        access: Access,
        name: &str,
        page: Page,
    ) -> Outcome<Paged<VersionInfo>> {
        let list = move |view: &View| {
            let (first, cursor) =
                (page.after_number()?.saturating_add(1), |v: &VersionInfo| v.version.to_string());
            match &view.source {
                Source::Stored(snapshot) => {
                    page.of(snapshot.versions_from(first).map(|v| v.map(VersionInfo::from)), cursor)
                }
                Source::Archive(..) => {
                    page.of((first..2).map(|_| view.version(&Selector::Latest)), cursor)
                }
            }
        };
        self.inspect(access, name, &[], list).await
    }

    pub(crate) async fn documents(
        &self,
        access: Access,
        name: &str,
        version: Selector,
        prefix: String,
        page: Page,
    ) -> Outcome<Paged<DocumentInfo>> {
        let selector = version.clone();
        let list = move |view: &View| {
            let (version, first) = (view.version(&selector)?, page.first_name());
            let cursor = |document: &DocumentInfo| document.path.clone();
            match &view.source {
                Source::Stored(snapshot) => page.of(
                    snapshot
                        .entries_from(version.version, &prefix, &first)
                        .map(|entry| DocumentInfo::of(snapshot, version.version, entry?)),
                    cursor,
                ),
                Source::Archive(..) => {
                    let only = DocumentInfo {
                        path: view.name.clone(),
                        length: version.bytes,
                        sha256: None,
                        mode: None,
                    };
                    page.of(
                        [only]
                            .into_iter()
                            .filter(|d| d.path >= first && d.path.starts_with(&prefix))
                            .map(Ok),
                        cursor,
                    )
                }
            }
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

    pub(crate) async fn history(
        &self,
        access: Access,
        name: &str,
        path: String,
        page: Page,
    ) -> Outcome<Paged<ChangeInfo>> {
        let list = move |view: &View| {
            let (after, cursor) =
                (page.after_number()?, |change: &ChangeInfo| change.version.version.to_string());
            match &view.source {
                Source::Stored(snapshot) => {
                    let changes = snapshot.history_after(&path, after, page.limit()? + 1)?;
                    page.of(changes.iter().map(|change| ChangeInfo::of(snapshot, change)), cursor)
                }
                Source::Archive(..) if path == view.name => {
                    let only = |version: VersionInfo| ChangeInfo {
                        length: Some(version.bytes),
                        sha256: None,
                        version,
                    };
                    page.of((after..1).map(|_| view.version(&Selector::Latest).map(only)), cursor)
                }
                Source::Archive(..) => {
                    Err(Error::NoSuchPath { path, version: None, hint: None }.into())
                }
            }
        };
        self.inspect(access, name, &[], list).await
    }
}
