//! The differences between two versions.

use std::io::Write;

use futures_util::stream::BoxStream;

use super::pipe::Pipe;
use super::view::{Source, View};
use super::{Access, Page, Paged, Service};
use crate::Error;
use crate::server::model::DifferenceInfo;
use crate::server::problem::Outcome;
use crate::store::{Selector, Snapshot, Version};

/// More saves hand-overs, but keeps the start of a slow diff from its client for longer.
const CHUNK_BYTES: usize = 32 << 10;

#[derive(serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct ChangeDetail {
    /// Count the lines that are added and removed.
    pub stat: Option<bool>,
    /// Give SHA-256s, modes and the targets of links, and the paths that differ only in those.
    pub attributes: Option<bool>,
}

/// None for an archive, whose one version cannot differ from itself.
fn comparison(
    view: &View,
    [from, to]: &[Selector; 2],
    under: &str,
) -> Outcome<Option<(Snapshot, Version, Version)>> {
    let Source::Stored(snapshot) = &view.source else {
        return Ok(view.version(from).and(view.version(to)).map(|_| None)?);
    };
    let (from, to) = (snapshot.version(from)?, snapshot.version(to)?);
    snapshot.check_comparable(&from, &to, under)?;
    Ok(Some((snapshot.clone(), from, to)))
}

impl Service {
    /// The paths that differ between two versions.
    pub(in crate::server) async fn changes(
        &self,
        access: Access,
        name: &str,
        versions: [Selector; 2],
        under: String,
        detail: ChangeDetail,
        page: Page,
    ) -> Outcome<Paged<DifferenceInfo>> {
        let view = self.view(access, name, &versions.each_ref()).await?;
        let work = move || {
            let Some((snapshot, from, to)) = comparison(&view, &versions, &under)? else {
                return page.of(std::iter::empty(), |none: &DifferenceInfo| none.path.clone());
            };
            let (first, has_attributes) = (page.first_name(), detail.attributes == Some(true));
            let Paged { items, next_cursor } = if has_attributes {
                page.of(snapshot.alterations(&from, &to, &under, &first)?, |it| it.0.path.clone())?
            } else {
                let differences = snapshot.differences_from(&from, &to, &under, &first);
                let plain = differences.map(|found| found.map(|it| (it, Default::default())));
                page.of(plain, |it| it.0.path.clone())?
            };
            let describe = |(difference, attributes)| {
                let counts = (detail.stat == Some(true)).then(|| snapshot.line_counts(&difference));
                let counts = counts.transpose()?.flatten();
                let (added, removed) = counts.map(|lines| (lines.added, lines.removed)).unzip();
                let described = match has_attributes {
                    true => DifferenceInfo::with_attributes(difference, &attributes),
                    false => difference.into(),
                };
                Ok(DifferenceInfo { added, removed, ..described })
            };
            Ok(Paged {
                items: items.into_iter().map(describe).collect::<Outcome<_>>()?,
                next_cursor,
            })
        };
        self.queries.acquire().await?.run(work).await
    }

    /// A unified diff, made as fast as the client takes it.
    pub(in crate::server) async fn diff(
        &self,
        access: Access,
        name: &str,
        versions: [Selector; 2],
        under: String,
    ) -> Outcome<BoxStream<'static, Outcome<Vec<u8>>>> {
        let view = self.view(access, name, &versions.each_ref()).await?;
        let work = move |sender| {
            let Some((snapshot, from, to)) = comparison(&view, &versions, &under)? else {
                return Ok(());
            };
            let mut out = Pipe::new(sender, CHUNK_BYTES);
            snapshot.write_patch(&from, &to, &under, &mut out)?;
            Ok(out.flush().map_err(Error::Output)?)
        };
        self.queries.acquire().await?.stream(1, work).await
    }
}
