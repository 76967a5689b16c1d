//! Listings of versions: all, those that changed a path, or those whose labels are like a text.

use super::view::{Source, View};
use super::{Access, Page, Paged, Service};
use crate::Error;
use crate::server::model::{ChangeInfo, VersionInfo};
use crate::server::problem::{Outcome, Problem};
use crate::store::names::MAX_LABEL;
use crate::store::{Selector, Snapshot, is_commit_id};

/// The similarity, from 0 to 1, that a label needs to be suggested. Lower suggests more noise.
const MIN_SIMILARITY: f64 = 0.5;

#[derive(Default, serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct Order {
    /// Newest first.
    pub reverse: Option<bool>,
    /// Of each message, give only the start of its first line.
    pub brief: Option<bool>,
}

#[derive(Default, serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct VersionFilter {
    /// Begin at this version, named in any way.
    #[param(example = "latest")]
    pub from: Option<String>,
    /// Only the versions that changed this document, or one under this folder.
    pub path: Option<String>,
    /// Only every Nth version.
    #[param(minimum = 1)]
    pub step: Option<u64>,
    /// One page of the versions whose labels are like this text, the most alike first.
    pub like: Option<String>,
}

impl Order {
    /// Takes ascending version numbers, keeps those past the cursor, and puts them in this order.
    fn arrange(&self, numbers: &mut Vec<u64>, page: &Page) -> Outcome<()> {
        let (cursor, is_reversed) = (page.cursor_number()?, self.reverse == Some(true));
        if let Some(cursor) = cursor {
            numbers.retain(|&number| if is_reversed { number < cursor } else { number > cursor });
        }
        if is_reversed {
            numbers.reverse();
        }
        Ok(())
    }

    fn shorten(&self, version: VersionInfo) -> VersionInfo {
        if self.brief == Some(true) { version.brief() } else { version }
    }
}

fn versions_like(snapshot: &Snapshot, text: &str) -> crate::Result<Vec<u64>> {
    let text: String = text.trim_start_matches('@').chars().take(MAX_LABEL).collect();
    let (text, mut ranked) = (text.to_lowercase(), Vec::new());
    snapshot.for_each_version(|version| {
        let Some(label) = version.label.map(|label| label.to_lowercase()) else { return };
        let similarity = match is_commit_id(&label) {
            true => f64::from(label.starts_with(&text)),
            false => {
                strsim::normalized_damerau_levenshtein(&text, &label)
                    + f64::from(label.contains(&text))
            }
        };
        ranked.extend((similarity >= MIN_SIMILARITY).then_some((similarity, version.number)));
    })?;
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0).then(b.1.cmp(&a.1)));
    Ok(ranked.into_iter().map(|(_, number)| number).collect())
}

impl Service {
    pub(crate) async fn versions(
        &self,
        access: Access,
        name: &str,
        (choice, order): (VersionFilter, Order),
        page: Page,
    ) -> Outcome<Paged<VersionInfo>> {
        let from = choice.from.map(|text| text.parse::<Selector>()).transpose()?;
        let step = usize::try_from(choice.step.unwrap_or(1)).unwrap_or(usize::MAX);
        if step == 0 {
            return Err(Problem::bad_request("step must be at least 1"));
        }
        let (ahead, path) = (from.clone(), choice.path.unwrap_or_default());
        let list = move |view: &View| {
            let mut numbers = match (&view.source, &choice.like) {
                (Source::Stored(snapshot), Some(text)) => versions_like(snapshot, text)?,
                (Source::Stored(snapshot), None) => snapshot.versions_changing(&path)?,
                (Source::Archive(..), Some(_)) => Vec::new(),
                (Source::Archive(..), None) if path.is_empty() || path == view.name => vec![1],
                _ => return Err(Error::NoSuchPath { path, version: None, hint: None }.into()),
            };
            if choice.like.is_some() {
                numbers.truncate(page.limit()?);
            } else {
                if let Some(from) = from.map(|from| view.version(&from)).transpose()? {
                    let is_reversed = order.reverse == Some(true);
                    numbers.retain(|&number| {
                        number == from.version || (number < from.version) == is_reversed
                    });
                }
                order.arrange(&mut numbers, &page)?;
            }
            let passed = if page.cursor.is_some() { step - 1 } else { 0 };
            let versions = numbers.into_iter().skip(passed).step_by(step).map(|number| {
                view.version(&Selector::Number(number)).map(|version| order.shorten(version))
            });
            page.of(versions, |version| version.version.to_string())
        };
        self.inspect(access, name, &Vec::from_iter(&ahead), list).await
    }

    pub(crate) async fn history(
        &self,
        access: Access,
        name: &str,
        (path, order): (String, Order),
        page: Page,
    ) -> Outcome<Paged<ChangeInfo>> {
        let list = move |view: &View| {
            let mut numbers = match &view.source {
                Source::Stored(snapshot) => snapshot.history_numbers(&path)?,
                Source::Archive(..) if path == view.name => vec![1],
                _ => return Err(Error::NoSuchPath { path, version: None, hint: None }.into()),
            };
            order.arrange(&mut numbers, &page)?;
            let change = |number| {
                let version = order.shorten(view.version(&Selector::Number(number))?);
                let Source::Stored(snapshot) = &view.source else {
                    return Ok(ChangeInfo { length: Some(version.bytes), sha256: None, version });
                };
                let content = snapshot.find_entry(number, &path)?.map(|entry| entry.content);
                Ok(ChangeInfo::of(version, content))
            };
            page.of(numbers.into_iter().map(change), |change| change.version.version.to_string())
        };
        self.inspect(access, name, &[], list).await
    }
}
