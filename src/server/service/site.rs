//! Maps a site's URL path to a document, by the usual rules of static hosts.

use std::sync::Arc;

use axum::http::StatusCode;

use super::condition::content_tag;
use super::located::DateSource;
use super::media_types::site_media_type;
use super::view::{Address, View};
use super::workers::blocking;
use super::{Access, Located, Service};
use crate::server::problem::{Outcome, Problem};
use crate::store::names::MAX_PATH;
use crate::store::{Entry, Resolved, Selector, Snapshot, is_commit_id};

/// How many folders deep a `404.html` is looked for. Each level adds a look-up to every miss.
const DEEPEST_404: usize = 4;

pub(crate) enum SiteTarget {
    File(Arc<Located>),
    /// A folder, which was asked for without its slash.
    Folder,
    /// Not found; with the site's `404.html`, if it has one.
    Missing(Option<Arc<Located>>),
}

/// One version as a tree of files.
#[derive(Clone, Copy)]
struct Root<'a> {
    snapshot: &'a Snapshot,
    version: u64,
}

impl Root<'_> {
    fn document(self, path: &str) -> crate::Result<Option<Entry>> {
        Ok(match self.snapshot.resolve(self.version, path)? {
            // A checkout that was added as it stood must not give away its repository.
            Some(Resolved::Document(entry))
                if !entry.path.split('/').any(|part| part == ".git") =>
            {
                Some(entry)
            }
            _ => None,
        })
    }

    /// The media type comes from the requested path, not from a link's target.
    fn file(self, path: &str) -> Outcome<Option<Arc<Located>>> {
        let Some(entry) = self.document(path)? else { return Ok(None) };
        let (document, tag) = (self.snapshot.open(&entry)?, content_tag(entry.content));
        Located::new(document, self.version, tag, site_media_type(path), DateSource::Fixed(None))
            .map(Some)
    }

    fn target(self, parts: &[String], is_folder: bool) -> Outcome<Option<SiteTarget>> {
        if parts.iter().any(|part| part.contains('/')) {
            return Ok(None);
        }
        let path = parts.join("/");
        let index = || {
            if parts.is_empty() { "index.html".to_owned() } else { format!("{path}/index.html") }
        };
        if is_folder {
            return Ok(self.file(&index())?.map(SiteTarget::File));
        }
        Ok(match self.file(&path)? {
            Some(file) => Some(SiteTarget::File(file)),
            None if self.document(&index())?.is_some() => Some(SiteTarget::Folder),
            None => self.file(&format!("{path}.html"))?.map(SiteTarget::File),
        })
    }

    /// The nearest `404.html`, since each release may have its own.
    fn page_for_missing(self, parts: &[String]) -> Outcome<Option<Arc<Located>>> {
        let folders =
            (0..=parts.len().min(DEEPEST_404)).rev().map(|depth| parts[..depth].join("/"));
        folders
            .map(|folder| self.file(&format!("{folder}/404.html")))
            .find_map(Result::transpose)
            .transpose()
    }

    /// The version that a URL's first segment names, unless this version has a path of that name.
    fn named_by(self, first: &str) -> crate::Result<Option<Self>> {
        // What was deleted in git must not stay public under an old commit.
        let labelled = self.snapshot.find_labelled(first)?.filter(|_| !is_commit_id(first));
        let labelled = labelled.map(|version| version.number);
        match labelled.or((first == "latest").then_some(self.version)) {
            Some(version) if !self.snapshot.has_path(self.version, first)? => {
                Ok(Some(Self { version, ..self }))
            }
            _ => Ok(None),
        }
    }
}

impl View {
    fn site_target(&self, address: &Address) -> Outcome<SiteTarget> {
        let snapshot =
            self.snapshot().ok_or_else(|| Problem::not_found("an archive is no site"))?;
        let latest = Root { snapshot, version: snapshot.version_number(&Selector::Latest)? };
        let named =
            address.parts.first().map(|first| latest.named_by(first)).transpose()?.flatten();
        let (root, parts) =
            named.map_or((latest, &address.parts[..]), |root| (root, &address.parts[1..]));
        let Some(target) = root.target(parts, address.is_folder)? else {
            return Ok(SiteTarget::Missing(match root.page_for_missing(parts)? {
                None if named.is_some() => latest.page_for_missing(&[])?,
                page => page,
            }));
        };
        if let SiteTarget::File(located) = &target {
            self.site_files.insert(address.clone(), Arc::clone(located));
        }
        Ok(target)
    }
}

impl Service {
    /// `authority` is the host that was asked. No token is needed, since a site is public.
    pub(in crate::server) async fn site_target(
        &self,
        authority: &str,
        address: Address,
    ) -> Outcome<SiteTarget> {
        let is_possible =
            address.parts.iter().map(|part| part.len() + 1).sum::<usize>() <= 2 * MAX_PATH;
        let Some(name) = self.config.sites.collection_at(authority).filter(|_| is_possible) else {
            return Ok(SiteTarget::Missing(None));
        };
        let view = self.partial_view(Access::READER, name, &[]).await?;
        if let Some(located) =
            view.site_files.get(&address).filter(|located| !located.document.is_stale())
        {
            return Ok(SiteTarget::File(located));
        }
        let wanted = address.clone();
        match self.readers.run(&view, move |view| view.site_target(&wanted)).await {
            // A commit has replaced an index that was not all fetched yet.
            Err(problem) if problem.status == StatusCode::CONFLICT => {
                let view = Box::pin(self.view(Access::READER, name, &[])).await?;
                blocking(move || view.site_target(&address)).await
            }
            target => target,
        }
    }
}
